import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import morphchain as mc
from morphchain.controllers.signal_file import as_drive
from morphchain.models.sources import as_chain

U_FILE = Path(mc.__file__).parent / "tasks" / "u.toml"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_form_of_a_chain_gives_the_same_stiffnesses():
    result = mc.learn(mc.load_task("u"))
    mc.save_chain(result, "u.json")
    tables = [json.loads(Path("u.json").read_text("utf-8")), tomllib.loads(U_FILE.read_text("utf-8"))]
    for source in ["u", "U", U_FILE, "u.json", Path("u.json"), result, result.task, *tables]:
        np.testing.assert_array_equal(as_chain(source).matrix(), result.chain.matrix())


def test_a_chain_file_comes_before_a_bundled_task_of_its_name():
    mc.save_chain(mc.Chain.uniform(3), "u")
    assert as_chain("u").units == 3


def test_a_task_that_is_not_learned_gives_a_warning():
    with pytest.warns(UserWarning, match="not converged.*more epochs"):
        as_chain(mc.load_task("u").replace(learning={"epochs": 1}))


def test_a_dict_or_a_file_of_hardware_keeps_the_chains_own_values():
    chain = mc.Chain.uniform(3, k_e=0.02)
    Path("h.toml").write_text("delay = 0.01")
    for hardware in ({"Delay": 0.01}, "h.toml"):
        assert mc.Scene(chain, hardware).hardware.given() == {"k_e": 0.02, "delay": 0.01}


def test_a_drive_comes_from_a_name_a_table_or_a_dict():
    Path("s.csv").write_text("time,torque\n0,0\n1,0.02\n2,0\n")
    assert as_drive("Square").signal == "square"
    assert as_drive("s.csv").frequency == 0.5
    assert as_drive({"unit": 2}).given() == {"unit": 2}


def test_numpy_scalars_whole_floats_and_angles_in_text_are_taken():
    chain = mc.Chain.uniform(3.0, k_o=np.float32(0.5), k_p=np.array(0.1), closed=np.False_)
    assert mc.equilibrium(chain, {np.int64(1): "90 deg"})[0] == pytest.approx(np.pi / 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.learn("uu"), "did you mean 'u'"),
        (lambda: mc.learn(mc.Chain.uniform(3)), "task: is of type Chain; give a Task, a path or a dict"),
        (lambda: mc.learn_many("u"), "tasks: is of type str .*give a list"),
        (lambda: mc.learn_many(["u", 3]), r"tasks\[1\]: is of type int"),
        (lambda: mc.predict("absent.json"), "absent.json: no such file"),
        (lambda: mc.predict("u", tolerance="0.1"), "tolerance: is of type str .*give a number"),
        (lambda: mc.predict("u", seed=1.5), "seed: .*give a whole number"),
        (lambda: mc.predict("u", seed=True), "seed: is of type bool"),
        (lambda: mc.predict("u", hardware={"tlit": 0}), "hardware: unknown key 'tlit'; did you mean 'tilt'"),
        (lambda: mc.equilibrium("u", {"one": 0.1}), "held: a unit: is of type str"),
        (lambda: mc.Scene("u", wall="no"), "wall: .*give True or False"),
        (lambda: mc.Scene("u", angles="flat"), "angles: .*give an array of numbers"),
        (lambda: mc.Scene("u", puck=(0, 1)), "puck: is of type tuple; give a Puck or a dict"),
        (lambda: mc.Chain("soft", [0], [], [], [], []), "k_e: is of type str"),
        (lambda: mc.stable_shapes(mc.Chain.uniform(5, closed=True)), "is a ring"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(mc.InputError, match=message):
        call()


@pytest.mark.parametrize("line", ["inspect u", "export u -o k.csv", "validate u --predict-only"])
def test_commands_take_a_bundled_name_for_a_chain(cli, line):
    assert cli(*line.split()).code == 0
