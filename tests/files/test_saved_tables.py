"""Tables as other programs save them, each against the values that it was written from."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from morphchain.controllers.signal_file import load_signal
from morphchain.errors import InputError
from morphchain.files.angle_log import read_angle_log
from morphchain.files.outline import read_outline
from morphchain.models.stiffness_table import import_stiffness

SAVED = Path(__file__).parent / "saved"
TIME = np.arange(30) / 50
ANGLES = np.outer(np.cos(15 * TIME), [0.5, 0.25])
HOOK = np.array([[20, 10], [20, 70], [50, 90], [80, 70]])
K = np.array([[0.1, 0.01, 0], [0.02, 0.12, 0.03], [0, -0.01, 0.09]])


def log_text(header, row, footer=""):
    """A log of ANGLES. `row` may use n, t, ms, ns, a and b (rad), and A and B (deg)."""
    rows = [
        row.format(n=n, t=t, ms=20 * n, ns=20_000_000 * n, a=a, b=b, A=np.degrees(a), B=np.degrees(b))
        for n, (t, (a, b)) in enumerate(zip(TIME, ANGLES, strict=True))
    ]
    return "\n".join([header, *rows, footer])


def check_log(log, angles=ANGLES):
    np.testing.assert_allclose(log.time, TIME, atol=1e-9)
    np.testing.assert_allclose(log.angles, angles, atol=2e-4 * np.abs(angles).max() / 0.5)


@pytest.mark.parametrize(
    ("name", "angles"),
    [
        *[
            (name, ANGLES)
            for name in (
                "log_hash_header.csv", "log_ros.csv", "log_ros_positions_only.csv", "log_space_header.txt",
                "log_status_line.csv", "log_arduino_stamp.txt", "log_iso.csv", "log_matlab_timetable.csv",
                "log_cut_last_line.csv",
            )
        ],
        ("log_mrad.csv", ANGLES / 1000),
        ("log_tracker_thetar.txt", ANGLES[:, :1]),
        ("log_tracker_omega.txt", ANGLES[:, :1]),
    ],
)  # fmt: skip
def test_saved_logs(name, angles):
    check_log(read_angle_log(SAVED / name), angles)


@pytest.mark.parametrize("name", ["log_savetxt_deg.csv", "log_savetxt_extra.csv"])
def test_savetxt_logs_have_four_hinges(name):
    assert read_angle_log(SAVED / name).angles[0] == pytest.approx([0.7, -0.5, 0.6, 0.4], abs=2e-3)


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nTime\t12:00:01.5\n***End_of_Header***\t\n\nChannels\t2\t\t\n"
    "Samples\t30\t30\t\nTime\t12:00:01.5\t12:00:01.5\t\nY_Unit_Label\tdeg\tdeg\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.02\t0.02\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tUntitled\tUntitled 1\tComment"
)
LOGS = {
    "savetxt, header parted otherwise": ("# time_ms,angle_2_deg,angle_1_deg", "{ms:e} {B:e} {A:e}"),
    "savetxt, title and units": ("# run 3, at rest\n# t q1 q2\n# ms deg deg", "{ms} {A} {B}", "# end"),
    "savetxt, spaces in headings": ("# Time [ms], Angle 1 [deg], Angle 2 [deg]", "{ms} {A} {B}"),
    "units in a comment": ("# time in ms, angles in degrees", "{ms},{A},{B}"),
    "a setting is no unit": ("# step (ms): 20\n# held at 30 deg\ntime,q1,q2", "{t},{a},{b}"),
    "octave": ("% t/ms theta1/deg theta2/deg", "  {ms}   {A}   {B}"),
    "matlab, no names": ("Var1,Var2,Var3", "{t},{a},{b}"),
    "matlab, dates": ("Time,q_1,q_2", "05-Jan-2024 12:00:{t:06.3f},{a},{b}"),
    "pandas, index": (",timeMs,angle1Deg,angle2Deg", "{n},{ms},{A},{B}"),
    "pandas, time as index": (",angle_1,angle_2", "{t},{a},{b}"),
    "pandas, no names": (",0,1,2", "{n},{t},{a},{b}"),
    "pandas, no names or index": ("0,1,2", "{t},{a},{b}"),
    "pandas, timedelta": ("t,q1,q2,note", "0 days 00:00:{t:09.6f},{a},{b},"),
    "iso with zone": ("stamp,q1,q2", "2024-01-05T12:00:{t:06.3f}+01:00,{a},{b}"),
    "excel clock": ("Date,Time,Angle A,Angle B", "1/5/2024,1:00:{t:06.3f} PM,{a},{b}"),
    "r": ('"t" "q1" "q2"', '"{n}" {t} {a} {b}'),
    "ros 2": ("header.stamp.sec,header.stamp.nanosec,position[0],position[1]", "17,{ns},{a},{b}"),
    "plotjuggler": ("__time,/joint1/position,/joint1/vel,/joint_states/joint2/position", "{t},{a},7,{b}"),
    "arduino, units in cells": ("Booting", "Time: {ms} ms, Angle 1: {A:.3f} deg, Angle 2: {B:.3f} deg"),
    "arduino, equals": ("", "millis={ms} a={A:.3f}° b={B:.3f}°", "Done"),
    "arduino, stray start": ("80,1.5,2.5\nms,deg1,deg2", "{ms},{A},{B}"),
    "arduino, cut in a cell": ("ms,q1_deg,q2_deg", "{ms},{A:.3f},{B:.3f}", "600,-26.100,-1"),
    "tracker, two tracks": ("#multi:\n,mass A,,mass B,\nt,x,θ,x,θ", "{t},1,{a},2,{b},"),
    "unit first": ("ms_time,deg_angle1,angle_deg_2_raw", "{ms},{A},{B}"),
    "a column of units": ("time,q1,q2,unit", "{t},{A},{B},deg"),
    "status with a comma": ("time,s1,s2\nCalibrating, please wait", "{t},{a},{b}"),
    "prose in a comment": ("# Time series data", "{t} {a} {b}"),
    "dates among spaces": ("time q1 q2", "2024-01-05 12:00:{t:06.3f} {a} {b}"),
    "units over the names": ("ms,deg,deg\ntime,q1,q2", "{ms},{A},{B}"),
    "units as settings": ("# time: ms\n# angles: deg\nt,q1,q2", "{ms},{A},{B}"),
    "a merged heading": ("time,angle (deg),\n,1,2", "{t},{A},{B}"),
    "labview": (LABVIEW, "{t}\t{A}\t{B}"),
    "units with a gap": ("time,q1,q2,flag\n[ms],[°],[°],", "{ms},{A},{B},ok"),
}  # fmt: skip


@pytest.mark.parametrize("kind", LOGS)
def test_logs_of_other_programs(saved, kind):
    check_log(read_angle_log(saved(log_text(*LOGS[kind]))))


def test_flags_give_the_units_and_columns_that_a_log_lacks(saved):
    check_log(read_angle_log(SAVED / "log_arduino_labels.txt", time_unit="ms", angle_unit="deg"))
    path = saved(log_text("elbow (deg),clock,load,shoulder (deg)", "{B},{t},3,{A}"))
    check_log(read_angle_log(path, columns="clock, Shoulder, 1"))
    with pytest.raises(InputError, match="no column 'elbo'; "):
        read_angle_log(path, columns=["clock", "elbo"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("log_tracker_xy.txt", "no column of angles"),
        ("log_arduino_labels.txt", "--time-unit ms"),
        ("log_data.mat", "20 rows"),
        (("t,q1 (deg),q2 (counts)", "{t},{A},{B}"), "'counts' is no known unit of angle"),
        (("t,q1,q2\nfoo,bar,bar", "{t},{a},{b}"), "'foo' is no known unit of time"),
        (("t,pos1 (mm),pos2 (mm)", "{t},{a},{b}"), "no column of angles"),
        (("frame,q1,q2", "{t},{a},{b}"), "'frame' counts frames.*--frame-rate 30"),
        (("Vertical Units,V\nTIME,CH1,CH2", "{t},{a},{b}"), "'V' is no known unit"),
        (("t,angle (deg),angle (rad)", "{t},{A},{a}"), "--columns"),
        (("t,θ,θr", "{t},{a},{b}"), "--columns"),
        (("# t,q1", "{t},{a},{b}"), "names 2 columns"),
        (("t,q1 (rad)", "{t},{a} deg"), "rad and deg"),
    ],
    ids=str,
)
def test_logs_that_cannot_be_trusted(saved, source, message):
    with pytest.raises(InputError, match=message):
        read_angle_log(saved(source if isinstance(source, str) else log_text(*source)))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1, 2])
    sheet = book.create_sheet("Run")
    sheet.append(["Release 3"])
    sheet.append([None, "Time", "Angle 1 (°)", "Angle 2 (°)"])
    start = datetime.datetime(2024, 1, 5, 23, 59, 59, 800_000)
    for time, angles in zip(TIME, np.degrees(ANGLES), strict=True):
        sheet.append([None, start + datetime.timedelta(seconds=time), *angles])
    book.save(tmp_path / "a.xlsx")
    log = read_angle_log(tmp_path / "a.xlsx")
    check_log(log)
    assert "sheet 'Run'" in log.notes[0]


@pytest.mark.parametrize(
    "variables",
    [
        {"data": np.column_stack([TIME, ANGLES])},
        {"data": np.vstack([TIME, ANGLES.T])},
        {"theta_deg": np.degrees(ANGLES), "t_ms": 1000 * TIME, "fs": 50, "who": "lab 2"},
        {"log": {"time": TIME, "q": np.degrees(ANGLES.T), "units": "deg"}},
    ],
)
def test_matlab_logs(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    check_log(read_angle_log(tmp_path / "a.mat"))


@pytest.mark.parametrize(
    "variables", [{"K": K}, {"K_mNm": scipy.sparse.csc_array(1000 * K)}, {"K": K, "k_e": 0.02}]
)
@pytest.mark.filterwarnings("ignore:.*as a remark")
def test_matlab_matrices(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    chain = import_stiffness(tmp_path / "a.mat", includes_k_e=True)
    np.testing.assert_allclose(chain.matrix(), K, atol=1e-15)
    assert chain.k_e == variables.get("k_e", 0.012)


@pytest.mark.parametrize("name", ["log_book.xlsx", "log_data.mat"])
def test_damaged_binary_files(tmp_path, name):
    (tmp_path / name).write_bytes((SAVED / name).read_bytes()[:200])
    with pytest.raises(InputError, match=f"{name}: is damaged"):
        read_angle_log(tmp_path / name)


@pytest.mark.parametrize(
    "source",
    [
        "sig_hash_ms.csv",
        "sig_msec.csv",
        "sig_ncm.csv",
        "angle,torque in N mm,t / ms\n9,0,0\n9,35,1000\n,-35,3000\n9,0,4000\n",
        "t,tau (kgf·cm)\n0,0\n1,0.3569007\n3,-0.3569007\n4,0\n",
        "t,tau [oz-in]\n0,0\n1,4.956417\n3,-4.956417\n4,0\n",
        "time,torque\n,mNm\n0,0\n1,35\n3,-35\n4,0\n",
    ],
)
def test_a_signals_units_are_converted(saved, source):
    drive = load_signal(saved(source))
    assert (drive.amplitude, drive.frequency, drive.samples[1000]) == pytest.approx((0.035, 0.25, 1))


def test_a_channel_with_no_unit_is_announced(saved):
    with pytest.warns(UserWarning, match="'CH1' states no known unit"):
        assert load_signal(saved("TIME,CH1\n0,0\n1,2\n")).amplitude == 2


def test_two_rows_at_one_time_are_a_step():
    assert load_signal(SAVED / "sig_step.csv").samples == (1,) * 2000 + (-1,) * 2000


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("sig_rigol.csv", "'Volt' is no known unit of torque"),
        ("x-axis,1\nsecond,Volt\n0,0\n1,1\n", "'Volt'"),
        ("t,torque_V\n0,0\n1,1\n", "'V'"),
        ("t,torque (N)\n0,0\n1,1\n", "'N'"),
        ("t,current_A\n0,0\n1,1\n", "no torque"),
        ("t,torque\n1,0\n1,1\n", "span 0 s"),
    ],
)
def test_signals_that_are_no_torque(saved, source, message):
    with pytest.raises(InputError, match=message):
        load_signal(saved(source))


@pytest.mark.parametrize(
    "source",
    [
        "stiff_hash.csv",
        "stiff_mnm.csv",
        "stiff_units.csv",
        "stiff_notes.csv",
        "k_o_mNm_per_rad,k_p_mNm_per_rad\n100,10\n120,\n",
        "Stiffnesses in N·cm/rad\nko,kp\n10,1\n12,0\n",
        "k_o,k_p\nN m/deg,N·mm·rad⁻¹\n0.00174532925,10\n0.0020943951,0\n",
        "k_o,k_p,units\n100,10,mNm/rad\n120,NaN,mNm/rad\n",
        "# K in mN·m/rad\n100 10\n10 120\n",
        "K (mNm/rad),u1,u2\nu1,100,10\nu2,10,120\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*as a remark")
def test_stiffnesses_are_converted(saved, source):
    chain = import_stiffness(saved(source), includes_k_e=False)
    assert [*chain.k_o[:2], chain.k_p[0]] == pytest.approx([0.1, 0.12, 0.01])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("k_o (N/m),k_p (N/m)\n1,1\n1,0\n", "no known unit of stiffness"),
        ("k_o (mNm/rad),k_p\n100,0.01\n100,0\n", "k_p: has no unit"),
    ],
)
def test_doubtful_stiffnesses(saved, source, message):
    with pytest.raises(InputError, match=message):
        import_stiffness(saved(source))


@pytest.mark.parametrize("name", ["out_imagej.csv", "out_imagej_gap.csv"])
def test_image_coordinates_get_a_note_and_can_be_flipped(name, recwarn):
    assert np.array_equal(read_outline(SAVED / name, flip_y=True), HOOK * [1, -1]) and not recwarn
    with pytest.warns(UserWarning, match="--flip-y"):
        assert np.array_equal(read_outline(SAVED / name), HOOK)


@pytest.mark.parametrize(
    ("source", "columns"),
    [
        ("out_ypos_first.csv", None),
        ("ypos,xpos\n3,0\n0,0\n-0.6,0.3\n", None),
        ("x (cm),y (mm)\n0,30\n0,0\n0.3,-6\n", None),
        ("a,b,c\n3,,0\n0,x,0\n-0.6,1,0.3\n", "c,a"),
        (" ,Label,X,Y\n1,,0,3\n2,,0,0\n3,,0.3,-0.6\n4,Mean,0.1,0.8\n5,SD,0.2,1.9\n", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*passed over")
def test_an_outlines_axes_go_by_name(saved, source, columns):
    np.testing.assert_allclose(read_outline(saved(source), columns=columns), [[0, 3], [0, 0], [0.3, -0.6]])
