"""Logs and tables of shapes that a task names, each against the wave that it was written from."""

import re

import numpy as np
import pytest
import scipy.io

from morphchain import InputError, Motion, Task, learn, load_task
from morphchain.models.motion import wanted_wave
from morphchain.models.topology import chain_topology

FREQUENCY = 0.8
TIME = np.arange(200) / 20
CYCLE = np.arange(8) / 8 / FREQUENCY
HEADER = "angle_1_rad,angle_2_rad,angle_3_rad,angle_4_rad"
DEGREES = HEADER.replace("rad", "deg")


def wave(units=4):
    return np.linspace(0.2, 0.3, units) * np.exp(-1.2j * np.arange(units))


def angles(time=TIME, units=4):
    return np.outer(np.exp(2j * np.pi * FREQUENCY * time), wave(units)).real


@pytest.fixture
def read(tmp_path, with_warnings):
    """The motion of a task with these `keys` and this table, and the warnings."""

    def call(keys, header="", *columns, units=4):
        if columns:
            np.savetxt(tmp_path / "t.csv", np.column_stack(columns), "%.9g", ",", header=header, comments="")
        (tmp_path / "task.toml").write_text(f'units = {units}\ncoupling = "aa"\n[motion]\n{keys}\n')
        task, warnings = with_warnings(load_task, tmp_path / "task.toml")
        return task.motion, warnings

    return call


def check_wave(motion, units=4):
    """The motion has the frequency and, up to its size and a shift in time, the wave."""
    found = wanted_wave(motion, chain_topology(units))
    overlap = abs(np.vdot(found, wave(units))) / np.linalg.norm(found) / np.linalg.norm(wave(units))
    assert overlap > 0.9995
    assert motion.frequency == pytest.approx(FREQUENCY, rel=2e-3)


A = angles()
FRAMES = np.arange(200)
SLOW = (TIME / 10)[:, None] * [1, 0.5, -1, 0.8]
LOST = np.where(FRAMES[:, None] % 40 == 7, np.nan, A)
LOGS = {
    "an even drift": ("", f"time_s,{HEADER}", (TIME, A + SLOW), "drift"),
    "a curved drift": ("", f"time_s,{HEADER}", (TIME, A + 2 * SLOW**2), "drift"),
    "an S-shaped drift": ("", f"time_s,{HEADER}", (TIME, A + np.cos(7 * SLOW)), "drift"),
    "a settling": ("", f"time_s,{HEADER}", (TIME, A + 2 * np.exp(-3 * abs(SLOW))), "drift"),
    "a drift in three cycles": ("", f"time_s,{HEADER}", (TIME[:75], (A + 4 * SLOW)[:75]), "drift"),
    "one cycle": ("end = 1.3", f"time_s,{HEADER}", (TIME, A), ""),
    "a servo at 180": ("", f"time_s,{DEGREES}", (TIME, 180 + np.degrees(A)), "mean is taken as 0"),
    "an encoder past 360": ("", f"time_s,{DEGREES}", (TIME, np.degrees(A) % 360), "mean is taken as 0"),
    "an encoder past 180": ("", f"time_s,{HEADER}", (TIME, A % (2 * np.pi) - np.pi), "mean is taken as 0"),
    "a unit from the task": ('angle_unit = "deg"', "time_s,q1,q2,q3,q4", (TIME, 270 + np.degrees(A)), "mean"),
    "frames and a rate": ("frame_rate = 20", f"frame,{HEADER}", (FRAMES + 50, A), ""),
    "frames and a frequency": ("frequency = 0.8", f"Frame number,{HEADER}", (FRAMES, A), ""),
    "time in frames": ("frame_rate = 20", f"time (frames),{HEADER}", (FRAMES, A), ""),
    "frames beside time": ("", f"frame,time_s,{HEADER}", (FRAMES, TIME, A), "passed over: frame"),
    "rows are frames": ("frame_rate = 20", HEADER, (LOST,), "5 rows were passed over"),
    "no header or time": ("frame_rate = 20", "", (A,), "radians"),
    "frames with no header": ("frame_rate = 20", "", (FRAMES, A), "radians"),
    "names": ("", "time_s,head,neck,mid,tail", (TIME, A), "head, neck, mid, tail are read as hinges 1 to 4"),
    "chosen names": ('columns = "a,b,c,d"', "d,c,b,a,load,time_s", (A[:, ::-1], TIME, TIME), "over: load"),
    "letters": ("", "t_s,angle D,angle C,angle B,angle A", (TIME, A[:, ::-1]), "radians"),
    "numbers": ("", "t_s,4,3,2,1", (TIME, A[:, ::-1]), "radians"),
    "lost frames": ("", f"time_s,{HEADER}", (TIME, LOST), "value is missing: line 9, 49"),
}  # fmt: skip


@pytest.mark.parametrize("kind", LOGS)
def test_a_logs_rhythm_is_found(read, kind):
    keys, header, columns, warning = LOGS[kind]
    motion, warnings = read(f'log = "t.csv"\n{keys}', header, *columns)
    check_wave(motion)
    assert re.search(warning, warnings) if warning else not warnings
    assert "--" not in warnings


def test_a_slow_rhythm_may_be_logged_slowly(read):
    motion, _ = read('log = "t.csv"', f"time_s,{HEADER}", 40 * TIME, A)
    assert motion.frequency == pytest.approx(FREQUENCY / 40, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        (f"frame,{HEADER}", (FRAMES, A), "frame_rate = 30"),
        (HEADER, (A,), "no column holds time.*frame_rate = 30"),
        ("time_s,head,neck,mid,tail,load", (TIME, A, TIME), "list them in order with columns$"),
        ("time_s,q1,q2,q3,q4", (TIME, np.degrees(A)), 'angle_unit = "deg"'),
        (f"time,{HEADER}", (1000 * TIME, A), 'time_unit = "ms"'),
        (f"time_s,{HEADER}", (TIME, SLOW), "less than one cycle"),
        (f"time_s,{HEADER}", (TIME, SLOW.round(2)), "less than one cycle"),
        ("time_s,run1,run2,run3,run4", (TIME, A), "several trials"),
    ],
)
def test_a_doubtful_log_gets_advice_in_the_tasks_keys(read, header, columns, message):
    with pytest.raises(InputError, match=message):
        read('log = "t.csv"', header, *columns)


S = angles(CYCLE)
SHUFFLED = [0, 2, 4, 6, 1, 3, 5, 7]
SHAPES = {
    "in order": ("", HEADER, (S,), ""),
    "reversed": ("", "angle_4,angle_3,angle_2,angle_1", (S[:, ::-1],), "radians"),
    "counted from 0": ("", "q3_deg,q0_deg,q1_deg,q2_deg", (np.degrees(S[:, [3, 0, 1, 2]]),), ""),
    "bare numbers": ("", "4,3,2,1", (S[:, ::-1],), "radians"),
    "other names": ("", "seg4,seg3,seg2,seg1", (S[:, ::-1],), "radians"),
    "automatic names": ("", "V4,V3,V2,V1", (S[:, ::-1],), "radians"),
    "a part of a chain": ("", "angle_6,angle_5,angle_4,angle_3", (S[:, ::-1],), "angle_3, angle_4.* 1 to 4"),
    "rounded times": ("", f"t,{HEADER}", (CYCLE.round(2), S), ""),
    "words": ("", "head,neck,mid,tail", (S,), "read as hinges 1 to 4"),
    "chosen": ('columns = [4, 3, "b", "a"]\nangle_unit = "deg"', "a,b,c,d", (np.degrees(S[:, ::-1]),), ""),
    "no header": ("", "", (S,), "radians"),
    "numbered rows": ("", f"shape,{HEADER}", (SHUFFLED, S[SHUFFLED]), ""),
    "phases": ("", f"phase (deg),{HEADER}", (45 * np.arange(8), S), ""),
    "backwards in time": ("", f"t,{HEADER}", (CYCLE[::-1], S[::-1]), ""),
    "another column": ("", f"{HEADER},speed", (S, CYCLE), "passed over: speed"),
    "a closed cycle": ("", HEADER, (S[[*range(8), 0]],), "line 10 repeats the first"),
    "a servo at 180": ("", DEGREES, (180 + np.degrees(S),), "mean is taken as 0"),
}  # fmt: skip


@pytest.mark.parametrize("kind", SHAPES)
def test_shapes_are_ordered_by_their_headings(read, kind):
    keys, header, columns, warning = SHAPES[kind]
    motion, warnings = read(f'frequency = 0.8\nshapes = "t.csv"\n{keys}', header, *columns)
    np.testing.assert_allclose(motion.shapes, S, atol=1e-7)
    assert re.search(warning, warnings) if warning else not warnings


def test_headings_in_text_order_are_put_in_number_order(read):
    order = sorted(range(1, 13), key=str)
    shapes = angles(CYCLE, 12)
    header = ",".join(f"theta{unit}" for unit in order)
    motion, _ = read('frequency = 0.8\nshapes = "t.csv"', header, shapes[:, np.subtract(order, 1)], units=12)
    np.testing.assert_allclose(motion.shapes, shapes, atol=1e-7)


@pytest.mark.parametrize(
    ("units", "variables"),
    [
        (12, lambda shapes: {"shapes": shapes}),
        (12, lambda shapes: {"shapes": shapes.T}),
        (12, lambda shapes: {"shapes": shapes, "f": 0.8}),
        (30, lambda shapes: {"theta": shapes, "t": CYCLE}),
        (8, lambda shapes: {"shapes": shapes}),
        (4, lambda shapes: {"shapes": shapes.T}),
    ],
)
def test_the_number_of_units_shows_which_way_a_matrix_lies(read, tmp_path, units, variables):
    scipy.io.savemat(tmp_path / "s.mat", variables(angles(CYCLE, units)))
    motion, _ = read('frequency = 0.8\nshapes = "s.mat"', units=units)
    np.testing.assert_allclose(motion.shapes, angles(CYCLE, units), atol=1e-12)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        (HEADER, (angles(TIME[:88]),), "seem to show [34] cycles.*as a log"),
        (HEADER, (angles(TIME[:50]),), "seem to show 2 cycles"),
        (HEADER, (angles(TIME[:42]),), "seem to show 2 cycles"),
        ("", (S.T,), "8 hinges, but units is 4; give a row for each shape"),
        (f"t,{HEADER}", (CYCLE**2, S), "not evenly spaced"),
        ("q1,q2,q3,q4", (np.degrees(S),), 'angle_unit = "deg"'),
        ("left1,right1,left2,right2", (S,), "each hinge of the chain once"),
    ],
)
def test_shapes_that_are_not_one_cycle_are_refused(read, header, columns, message):
    with pytest.raises(InputError, match=message):
        read('frequency = 0.8\nshapes = "t.csv"', header, *columns)


def test_shapes_from_python_are_checked_when_they_are_learned(read):
    motion = Motion(frequency=0.8, shapes=angles(TIME[:88]).tolist())
    with pytest.raises(InputError, match="cycles"):
        learn(Task(units=4, coupling="aa", motion=motion))
    assert "does not lead back" in read('frequency = 0.8\nshapes = "t.csv"', HEADER, angles(TIME[:15]))[1]


def test_a_table_of_exactly_one_cycle_has_that_period(read, saved):
    motion, _ = read(f"log = '{saved('one_cycle.csv')}'")
    assert motion.frequency == pytest.approx(0.5)


@pytest.mark.parametrize("overtone", [0.4, -0.4, 0.4j])
@pytest.mark.parametrize(("rows", "noise"), [(25, 0), (26, 0), (51, 0), (26, 0.002)])
def test_overtones_do_not_shift_the_frequency_of_whole_cycles(read, overtone, rows, noise):
    time = TIME[:rows]
    second = np.outer(overtone * np.exp(4j * np.pi * FREQUENCY * time), wave()).real
    logged = angles(time) + second + np.random.default_rng(0).normal(0, noise, (rows, 4))
    check_wave(read('log = "t.csv"', f"time_s,{HEADER}", time, logged)[0])


def test_half_a_cycle_that_ends_where_it_began_is_refused(read):
    arch = np.outer(np.sin(np.pi * TIME / TIME[-1]) ** 1.2, [0.2, 0.3, -0.2, 0.1])
    with pytest.raises(InputError, match="less than one cycle"):
        read('log = "t.csv"', f"time_s,{HEADER}", TIME, arch)
