import csv

import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.stiffness_table import GAINS, export_stiffness, import_stiffness

MATRIX = [[0.112, 0.01, 0.002], [-0.02, 0.115, 0.03], [0, 0.015, 0.125]]


def random_chain(units):
    generator = np.random.default_rng(units)
    return Chain(0.007, *(generator.normal(0, 0.1, max(units - d, 0)) for d in STIFFNESSES.values()))


@pytest.mark.parametrize("units", [1, 2, 3, 13])
def test_the_round_trip_is_exact(tmp_path, units):
    chain = random_chain(units)
    export_stiffness(chain, tmp_path / "k.csv")
    again = import_stiffness(tmp_path / "k.csv")
    assert again.k_e == chain.k_e
    assert all(np.array_equal(getattr(again, name), getattr(chain, name)) for name in STIFFNESSES)


@pytest.mark.parametrize(
    ("closed", "limit", "version"), [(False, None, 1), (True, None, 2), (False, 0.007, 3), (True, 1 / 3, 3)]
)
def test_a_table_has_the_oldest_format_that_holds_it(tmp_path, closed, limit, version):
    export_stiffness(Chain.uniform(5, k_a=0.1, closed=closed, torque_limit=limit), tmp_path / "k.csv")
    row = next(csv.DictReader((tmp_path / "k.csv").read_text().splitlines()))
    assert int(row["format_version"]) == version
    again = import_stiffness(tmp_path / "k.csv")
    assert (again.closed, again.torque_limit) == (closed, limit)


def test_a_typed_torque_limit_is_converted_and_checked(tmp_path):
    path = tmp_path / "k.csv"
    path.write_text("k_o,Torque limit (mNm)\n0.1,7\n0.1,\n")
    assert import_stiffness(path).torque_limit == pytest.approx(0.007)
    for rows, message in (("0.1,1\n0.1,2\n", "differs from row to row"), ("0.1,-1\n", "above 0")):
        path.write_text(f"k_o,torque_limit\n{rows}")
        with pytest.raises(InputError, match=f"torque_limit: .*{message}"):
            import_stiffness(path)


def test_firmware_gets_the_motor_torques_from_its_own_row(tmp_path):
    chain, angles = random_chain(6), np.linspace(-1, 1, 6) ** 3
    export_stiffness(chain, tmp_path / "k.csv")
    rows, seen = csv.DictReader((tmp_path / "k.csv").read_text().splitlines()), np.pad(angles, 2)
    motors = [
        -sum(float(row[name]) * seen[i + d] for d, name in enumerate(GAINS)) for i, row in enumerate(rows)
    ]
    np.testing.assert_allclose(motors - chain.k_e * angles, -chain.matrix() @ angles)


@pytest.mark.parametrize(
    "text",
    [
        "0.112,0.01,0.002\n-0.02,0.115,0.03\n0,0.015,0.125\n",
        "K in N·m/rad\n\n0,112;0,01;0,002\n-0,02;0,115;0,03\n;0,015;0,125\n",
        ",0,1,2\n0,0.112,0.01,0.002\n1,-0.02,0.115,0.03\n2,0,0.015,0.125\n",
        "unit,1,2,3\n1,0.112,0.01,0.002\n2,-0.02,0.115,0.03\n3,0,0.015,0.125\n",
    ],
)
def test_a_dense_matrix_with_and_without_k_e(tmp_path, text):
    path = tmp_path / "k.csv"
    path.write_text(text, encoding="utf-8")
    np.testing.assert_allclose(import_stiffness(path, includes_k_e=True).matrix(), MATRIX, atol=1e-15)
    motors = import_stiffness(path, includes_k_e=False, k_e=0.5)
    np.testing.assert_allclose(motors.matrix(), MATRIX + 0.5 * np.eye(3), atol=1e-15)
    with pytest.raises(InputError, match="--with-k-e or --without-k-e"):
        import_stiffness(path)


def test_a_typed_table_may_leave_out_columns_and_come_in_any_order(tmp_path):
    (tmp_path / "k.csv").write_text("Unit;K_o (Nm/rad);k_a\n2;0,2;\n1;0,1;0,05\n")
    np.testing.assert_allclose(import_stiffness(tmp_path / "k.csv").matrix(), [[0.112, -0.05], [0.05, 0.212]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0,0,0.5\n0,1,0,0\n0,0,1,0\n0,0,0,1\n", "row 1, column 4"),
        ("1,2,3\n4,5,6\n", "square"),
        ("unit,k_o\n1,0.1\n3,0.1\n", "units 1 to 2"),
        ("k_o,k_p\n0.1,0.01\n0.1,0.01\n", "beyond the last"),
        ("k_o,k_pa\n0.1,0\n", "did you mean"),
        ("k_o,g_self\n0.1,0.1\n0.3,0.1\n", "line 3: g_self disagrees"),
        ("k_o,format_version\n0.1,4\n", "newer"),
        ("k_o,k_e\n0.1,0.01\n0.1,0.02\n", "differs"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    (tmp_path / "k.csv").write_text(text)
    with pytest.raises(InputError, match=rf"k\.csv: .*{message}"):
        import_stiffness(tmp_path / "k.csv", includes_k_e=False)


def test_npy_files_hold_real_numbers_alone(tmp_path):
    path = tmp_path / "k.npy"
    np.save(path, np.asfortranarray(MATRIX))
    np.testing.assert_allclose(import_stiffness(path, includes_k_e=True).matrix(), MATRIX, atol=1e-15)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="damaged"):
        import_stiffness(path, includes_k_e=True)
    for values, message in (
        ([{}], "type object"),
        ([[1j]], "type complex"),
        ([[np.nan]], "NaN"),
        (1.0, "square"),
    ):
        np.save(path, np.array(values))
        with pytest.raises(InputError, match=message):
            import_stiffness(path, includes_k_e=True)
