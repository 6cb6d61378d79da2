from pathlib import Path


def test_results_do_not_depend_on_the_workers(cli):
    Path("bistable").write_text("a user's file, named like a bundled task")
    for workers in (1, 2):
        outcome = cli("reproduce", "Pairs", "decay", "-o", workers, "--workers", workers, "--json")
        assert outcome.code == 0
        assert [row["name"] for row in outcome.json["results"]] == ["pairs", "decay"]
    for name in ("pairs.csv", "pairs.png", "decay.csv", "decay.png"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes()


def test_a_claim_that_fails_in_part_exits_with_1(cli):
    outcome = cli("reproduce", "nonreciprocal", "--workers", 1, "--json")
    (row,) = outcome.json["results"]
    assert (outcome.code, row["verdict"], list(row["checks"].values())) == (1, "partly", [True, True, False])
    assert Path(row["data"]).read_text().startswith("reading,coupling,epoch,mse\n")


def test_listing_and_bad_input_compute_nothing(cli):
    assert len(cli("reproduce", "--list", "--json").json["results"]) == 16
    assert "did you mean 'capacity'" in cli("reproduce", "u", "capasity").err
    assert cli("reproduce", "--workers", 0).code == 2
    assert not list(Path().iterdir())
    Path("taken").touch()
    assert cli("reproduce", "-o", "taken").code == 2
