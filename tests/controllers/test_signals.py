from pathlib import Path

import numpy as np
import pytest
import scipy.signal

from morphchain.controllers.signal_file import load_signal
from morphchain.controllers.signals import ramp, sample, waveform
from morphchain.errors import InputError
from morphchain.models.drive import Drive

TIMES = np.arange(0.003, 10, 0.01)
PHASE = 2 * np.pi * 0.5 * TIMES + 0.3


@pytest.mark.parametrize(
    ("settings", "shape"),
    [
        ({"signal": "sine"}, np.sin(PHASE)),
        ({"signal": "SQUARE"}, scipy.signal.square(PHASE)),
        ({"signal": "triangle"}, scipy.signal.sawtooth(PHASE + np.pi / 2, 0.5)),
        ({"samples": (0, 1, 0, -1)}, scipy.signal.sawtooth(PHASE + np.pi / 2, 0.5)),
        (
            {"signal": "chirp", "end_frequency": 2},
            scipy.signal.chirp(TIMES, 0.5, 10, 2, phi=np.degrees(0.3) - 90),
        ),
        ({"signal": "chirp"}, scipy.signal.chirp(TIMES, 0.5, 10, 1, phi=np.degrees(0.3) - 90)),
    ],
)
def test_waveforms_match_scipy(settings, shape):
    drive = Drive(amplitude=0.02, frequency=0.5, offset=0.001, phase=0.3, **settings)
    assert sample(waveform(drive, 10), TIMES) == pytest.approx(0.001 + 0.02 * shape, abs=1e-12)


def test_a_ramp_starts_and_ends_at_rest():
    signal = ramp(1, 3, 2, begin=5)
    assert [signal(t) for t in (0, 5.001, 6, 6.999, 9)] == pytest.approx([1, 1, 2, 3, 3])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,torque\n1,0\n1.5,0.02\n3,-0.01\n", "utf-8"),
        ("note,time,torque\n,s,Nm\nup,1,0\ntop,1.5,0.02\nend,3,-0.01\n", "utf-8-sig"),
        ("TORQUE;TIME\r\n0;1\r\n0,02;1,5\r\n-0,01;3\r\n", "utf-16"),
    ],
)
def test_a_file_is_one_cycle_that_repeats(tmp_path, text, encoding):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    signal = waveform(load_signal(tmp_path / "s.csv"), 10)
    assert [signal(t) for t in (0.25, 0.5, 1.5, 2.5)] == pytest.approx([0.01, 0.02, 0, 0.02])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,y\n0,0\n2,1\n1,0\n", "line 4: time does not rise"),
        ("0,0,0\n1,1,1\n", "two columns"),
        ("time (fortnights),torque\n0,0\n1000,1\n", "no known unit of time"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=f"s.csv: .*{message}"):
        load_signal(tmp_path / "s.csv")


def test_a_new_signal_replaces_stored_samples():
    stored = Drive(unit=2, samples=(0, 1), amplitude=0.01)
    assert stored.updated(Drive(frequency=1)).samples == (0, 1)
    assert (
        stored.updated(Drive(signal="square")).model_dump()
        == Drive(unit=2, signal="square", amplitude=0.01).model_dump()
    )


SAVED = Path(__file__).parents[1] / "files" / "saved"


@pytest.mark.parametrize(
    ("name", "frequency", "amplitude"),
    [
        ("signal_german.csv", 0.25, 0.03),
        ("signal_ros1.csv", 0.25, 0.03),
        ("signal_ros2.csv", 0.4, 0.0299),
        ("signal_two_torques.csv:columns=knee_torque", 0.25, 0.02),
        ("signal_two_torques.csv:columns=1,2", 0.25, 0.03),
    ],
)
def test_a_signals_clock_and_column_are_found(name, frequency, amplitude):
    drive = load_signal(SAVED / name)
    assert (drive.frequency, drive.amplitude) == pytest.approx((frequency, amplitude))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("signal_counter.csv", "case, rotor_phase holds time"),
        ("signal_two_torques.csv", "hip_torque, knee_torque; .*signal_two_torques.csv:columns=hip_torque"),
        ("signal_spaces.csv", "line 2, column 1: '1 000' has a space as a thousands separator"),
    ],
)
def test_a_doubtful_signal_is_refused_with_its_cause(name, message):
    with pytest.raises(InputError, match=message):
        load_signal(SAVED / name)


@pytest.mark.parametrize(
    ("text", "frequency", "warning"),
    [
        ("Nro;Aika;torque\n1;0;0\n2;0,5;1\n3;2;0\n", 0.5, "'Aika' is read as time"),
        ("0,0\n1,1\n2,0\n", 0.5, "'column 1' is read as time"),
        ("time,torque\n0,0\n1000,1\n4000,0\n", 1 / 4000, "read as 4000 s"),
        ("time (ms);torque\n0;0\n2.000;1\n4.000;0\n", 250, "if 4.000 has a thousands separator"),
    ],
)
def test_a_guess_at_the_time_is_announced(tmp_path, text, frequency, warning):
    (tmp_path / "s.csv").write_text(text)
    with pytest.warns(UserWarning, match=warning):
        assert load_signal(tmp_path / "s.csv").frequency == pytest.approx(frequency)


def test_thousands_are_not_cut_into_columns(tmp_path):
    (tmp_path / "s.csv").write_text("1 000,0\n2 000,30\n3 000,0\n")
    with pytest.raises(InputError, match="thousands separator"):
        load_signal(tmp_path / "s.csv")


@pytest.mark.parametrize(("name", "frequency"), [("signal_ros1.csv", 0.25), ("signal_ros2.csv", 0.4)])
def test_ros_clocks_are_found_in_any_order_of_columns(tmp_path, name, frequency):
    rows = [",".join(line.split(",")[::-1]) for line in (SAVED / name).read_text().splitlines()]
    (tmp_path / name).write_text("\n".join(rows))
    assert load_signal(tmp_path / name).frequency == pytest.approx(frequency)


def test_a_counter_is_no_torque(tmp_path):
    (tmp_path / "s.csv").write_text("Nr;Zeit\n1;0\n2;0,5\n3;1\n")
    with pytest.raises(InputError, match="'Nr' is no torque"):
        load_signal(tmp_path / "s.csv")
