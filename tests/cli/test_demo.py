import imageio.v3 as iio

from morphchain.cli.app import COMMANDS
from morphchain.engine.trajectory_file import load_trajectory
from morphchain.models.chain_file import load_chain


def test_the_demo_learns_validates_walks_and_films(cli, tmp_path):
    (tmp_path / "walker").write_text("not the bundled task")
    outcome = cli("demo", "--backend", "planar", "--video", "walk.gif", "--json")
    assert outcome.code == 0
    assert outcome.json["validate"]["transfers"]
    assert outcome.json["walk"]["lengths_per_cycle"] > 0.2
    assert load_chain(tmp_path / "out" / "walker.json").drive.unit == 4
    assert load_trajectory(tmp_path / "out" / "walk.npz").scene.hardware.control_rate == 100
    first, later = (iio.imread(tmp_path / "walk.gif", index=index, mode="RGB") for index in (0, 20))
    assert (first != later).any()


def test_help_groups_the_commands_and_shows_switches_without_a_type(cli):
    overview = cli("--help").out
    assert overview.index("Start here") < overview.index("demo") < overview.index("Make a chain")
    for text in (overview, cli("walk", "--help").out):
        assert "--help" in text and "bool" not in text.lower()


def test_help_lists_every_command(cli):
    assert set(COMMANDS) <= set(cli("--help").out.split())
    assert cli("--version").out.startswith("morphchain 0.")
