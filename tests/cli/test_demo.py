import imageio.v3 as iio

from morphchain.cli.app import COMMANDS
from morphchain.models.chain_file import load_chain


def test_the_demo_learns_validates_walks_and_films(cli, tmp_path):
    (tmp_path / "walker").write_text("not the bundled task")
    outcome = cli("demo", "--backend", "planar", "--video", "walk.gif", "--json")
    assert outcome.code == 0
    assert outcome.json["validate"]["transfers"]
    assert outcome.json["walk"]["lengths_per_cycle"] > 0.2
    assert load_chain(tmp_path / "out" / "walker.json").drive.unit == 4
    first, later = (iio.imread(tmp_path / "walk.gif", index=index, mode="RGB") for index in (0, 20))
    assert (first != later).any()


def test_help_lists_every_command(cli):
    assert set(COMMANDS) <= set(cli("--help").out.split())
    assert cli("--version").out.startswith("morphchain 0.")
