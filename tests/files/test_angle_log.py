import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.files.angle_log import read_angle_log

TIME = np.arange(30) / 100
A, B = 0.7 * np.cos(5 * TIME), -0.4 * np.exp(-TIME)
MS, A_DEG, B_DEG = 1000 * TIME, np.degrees(A), np.degrees(B)


@pytest.fixture
def read(tmp_path):
    def call(header, *columns, **units):
        np.savetxt(tmp_path / "log.csv", np.column_stack(columns), "%.16g", ",", header=header, comments="")
        return read_angle_log(tmp_path / "log.csv", **units)

    return call


@pytest.mark.parametrize(
    ("header", "columns", "units"),
    [
        ("Time (s),Angle 1 (rad),Angle 2 (rad)", (TIME + 1.7e9, A, B), {}),
        ("t_ms,theta1_deg,theta2_deg", (MS, A_DEG, B_DEG), {}),
        ("θ2 [°],θ1 [°],time [µs]", (B_DEG, A_DEG, 1e6 * TIME), {}),
        ("time,hinge 2,hinge 1\nms,deg,deg", (MS, B_DEG, A_DEG), {}),
        (",millis,q0 deg,q1 deg", (np.arange(30), MS, A_DEG, B_DEG), {}),
        ("", (MS, A_DEG, B_DEG), {"time_unit": "MS", "angle_unit": "degrees"}),
        ("time_s,q1_deg,q2_mrad", (TIME, A_DEG, 1000 * B), {}),
        ("time,bend1,bend2", (TIME, A, B), {"time_unit": "s", "angle_unit": "rad"}),
    ],
)
def test_stated_units_and_any_order_give_one_log(read, header, columns, units):
    log = read(header, *columns, **units)
    assert log.time == pytest.approx(TIME, abs=1e-6)
    assert log.angles == pytest.approx(np.column_stack([A, B]))
    assert log.notes == ()


def test_assumed_units_and_unused_columns_are_announced(read):
    log = read("time,joint1,joint1_torque,joint 1 (rad/s),joint2", TIME, A, B, B, B)
    assert log.angles == pytest.approx(np.column_stack([A, B]))
    assert ["as seconds" in log.notes[0], "as radians" in log.notes[1], "torque" in log.notes[2]] == [
        True
    ] * 3


def test_a_column_of_text_is_passed_over(tmp_path):
    rows = [f"{t:.2f};motors off;{a:.6f}".replace(".", ",") for t, a in zip(TIME, A, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join(["Run 7", "t (s);Status;angle (rad)", *rows]))
    log = read_angle_log(tmp_path / "log.csv")
    assert log.angles[:, 0] == pytest.approx(A, abs=1e-6) and log.notes == ("columns passed over: Status",)


@pytest.mark.parametrize(
    ("header", "columns", "units", "message"),
    [
        ("time,1,2", (TIME, A_DEG, B_DEG), {}, "line 2, column 2.*--angle-unit deg"),
        ("time,1,2", (MS, A, B), {}, "--time-unit ms"),
        ("time,q1_deg,q2_rad,q3", (TIME, A_DEG, B, B), {}, "deg and rad"),
        ("time,q1_deg,q2_deg", (TIME, A_DEG, B_DEG), {"angle_unit": "rad"}, "header says deg"),
        ("time,q1,q2", (TIME, A, B), {"angle_unit": "dge"}, "'dge' is no known unit"),
        ("time,q1,q3", (TIME, A, B), {}, "each hinge of the chain once"),
        ("time,q1,q2", (TIME[::-1], A, B), {}, "line 3: time"),
        ("time,bend1,bend2,volts", (TIME, A, B, B), {}, "cannot tell which columns"),
        ("time,q1,q2,q3", (TIME, A, B), {}, "'q3' holds no plain number"),
        ("q1,q2", (A, B), {}, "no column holds time"),
        ("time,q1", (TIME[:5], A[:5]), {}, "20 rows"),
        ("time,q1,q2", (TIME, A, np.where(TIME > 0.1, np.nan, B)), {}, "most rows miss a value"),
        ("time,theta_trial1,theta_trial2", (TIME, A, B), {}, "several trials"),
        ("t1,theta1,t2,theta2", (TIME, A, 2 * TIME, B), {}, "several columns of time"),
    ],
)
def test_doubtful_logs_are_refused(read, header, columns, units, message):
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(header, *columns, **units)


def test_a_repeated_time_is_passed_over(saved, read):
    log = read_angle_log(saved("log_repeated_stamp.csv"))
    assert np.degrees(log.angles[4:6, 0]) == pytest.approx([49.84, 49.64])
    assert log.notes == ("1 row was passed over, as it repeats the time of the row before: line 7",)
    coarse = read("time_s,q1_rad", np.repeat(TIME, 3), np.repeat(A, 3))
    assert coarse.time == pytest.approx(TIME) and coarse.angles[:, 0] == pytest.approx(A)


@pytest.mark.parametrize("row", ["0.1,NaN,NaN", "0.1,,", "0.1,0.5", ",0.5,0.5", "0.1,-,-", "0.1,#N/A,1", ""])
def test_a_lost_frame_is_passed_over(saved, row):
    rows = [f"{t},{a},{b}" for t, a, b in zip(TIME, A, B, strict=True)]
    rows[10] = row
    log = read_angle_log(saved("\n".join(["time_s,q1_rad,q2_rad", *rows, ""])))
    assert log.time == pytest.approx(np.delete(TIME, 10))
    assert log.angles[:, 1] == pytest.approx(np.delete(B, 10))
    assert len(log.notes) == 1 and ("missing: line 12" if row else "lost before line 13") in log.notes[0]


def test_frames_need_a_frame_rate(read):
    assert read("frame,q1_rad", np.arange(30), A, frame_rate=100).time == pytest.approx(TIME)
    with pytest.raises(InputError, match="gives the time; drop --frame-rate"):
        read("time_s,q1_rad", TIME, A, frame_rate=100)


def test_opensims_switch_gives_the_unit(saved):
    assert read_angle_log(saved("log_degrees.sto")).angles[0, 0] == pytest.approx(0.0436, abs=1e-4)
    sentence = "inDegrees=no\nRotational values are in degrees (yes) or radians (no)."
    text = saved("log_degrees.sto").read_text().replace("inDegrees=yes", sentence)
    assert read_angle_log(saved(text)).angles[0, 0] == 2.5


def test_angles_that_run_to_a_whole_turn_are_unwrapped(saved, read):
    log = read_angle_log(saved("log_wrapped.csv"))
    assert log.angles[0] == pytest.approx([0.7, -0.5, 0.6], abs=1e-5) and "whole turn" in log.notes[0]
    assert read("time_s,q1_deg", TIME, B_DEG % 360).angles[:, 0] == pytest.approx(B)


@pytest.mark.parametrize(
    ("header", "angles", "message"),
    [("time_s,q1", 6 * np.exp(-9 * TIME), "in degrees"), ("time_s,q1_deg", 180 - B_DEG, "straight chain")],
)
def test_a_few_degrees_or_a_servos_zero_are_not_taken_for_a_wrap(read, header, angles, message):
    with pytest.raises(InputError, match=message):
        read(header, TIME, angles)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("log_comment.txt", {}),
        ("log_comment.txt", {"columns": "1,2", "time_unit": "s", "angle_unit": "deg"}),
        ("log_comment.txt", {"columns": "t,theta_deg"}),
        ("log_amp.csv", {"columns": "t,amp"}),
        ("log_amp.csv", {"columns": "1,4", "angle_unit": "rad"}),
    ],
)
def test_headings_do_not_defeat_what_the_user_says(saved, name, said):
    log = read_angle_log(saved(name), **said)
    assert (log.time[-1], log.angles[0, 0]) == pytest.approx((3, 0.7))


@pytest.mark.parametrize("header", ["time (bench),q1 (filtered)", "# angles in rad, time in s\ntime,q1"])
def test_the_unit_flags_overrule_a_guess(read, header):
    log = read(header, MS, A_DEG, time_unit="ms", angle_unit="deg")
    assert log.time == pytest.approx(TIME) and log.angles[:, 0] == pytest.approx(A)
