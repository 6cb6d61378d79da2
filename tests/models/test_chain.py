import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.chain_file import chain_to_dict, load_chain, save_chain
from morphchain.models.hardware import Hardware

STORED = Path(__file__).parent / "chain-v1.json"


def test_the_matrix_is_the_papers():
    chain = Chain(0.5, [1, 2, 3], [10, 20], [1, 2], [100], [7])
    assert chain.matrix().tolist() == [[1.5, 9, 93], [11, 2.5, 18], [107, 22, 3.5]]
    assert chain_to_dict(Chain.from_gains(chain.gains(), 0.5)) == chain_to_dict(chain)


def test_hardware_is_layered_defaults_then_task_then_overrides():
    chain = replace(load_chain(STORED), k_e=0.02)
    figures = chain.hardware(Hardware(puck_mass=0.2))
    assert (figures.k_e, figures.hinge_friction, figures.puck_mass, figures.tau_max) == (
        0.02,
        2e-4,
        0.2,
        0.012,
    )
    figures = chain.hardware(Hardware(k_e=0.012, hinge_friction=0))
    assert (figures.k_e, figures.hinge_friction) == (0.012, 0)


def test_a_stored_version_1_file_opens_whole_and_survives_a_round_trip(tmp_path):
    chain = load_chain(STORED)
    assert chain.task.targets[0].name == "Ü"
    assert chain.drive.samples == (0, 1, -0.5)
    save_chain(chain, tmp_path / "chain.json")
    stored, written = (json.loads(path.read_text("utf-8")) for path in (STORED, tmp_path / "chain.json"))
    assert all(written[key] == stored[key] for key in stored if key != "task")
    assert load_chain(tmp_path / "chain.json").task.model_dump() == chain.task.model_dump()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 99}, "newer.*upgrade"),
        ({"format_version": None}, "format_version"),
        ({"k_p": [0.1]}, "k_p: has 1 values.*needs 2"),
        ({"k_o": [0.1, np.nan, 0.1]}, r"k_o\[2\].*finite"),
        ({"k_e": "soft"}, "k_e"),
        ({"drive": {"unit": 9}}, "drive.unit"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, changes, message):
    (tmp_path / "c.json").write_text(json.dumps(json.loads(STORED.read_text("utf-8")) | changes))
    with pytest.raises(InputError, match=f"c.json: .*{message}"):
        load_chain(tmp_path / "c.json")


@pytest.mark.parametrize("text", ["", "[1]", '{"format_version": 1, "k_'])
def test_other_files_are_refused(tmp_path, text):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match="not a chain file"):
        load_chain(tmp_path / "c.json")
