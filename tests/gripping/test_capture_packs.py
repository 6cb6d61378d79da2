from morphchain import capture_map
from morphchain.gripping import capture


def test_throws_in_packs_fare_as_they_do_alone(monkeypatch):
    settings = {"speeds": [0.1, 1, 5], "offsets": [-0.16, 0, 0.04], "object_mass": 5, "backend": "planar"}
    together = capture_map(**settings)
    monkeypatch.setattr(
        capture, "_hold_together", lambda scenes: [capture._holds_alone(scene, "planar") for scene in scenes]
    )
    alone = capture_map(**settings)
    assert alone.caught.any() and alone.blew_up.any()
    assert together.caught.tolist() == alone.caught.tolist()
    assert together.blew_up.tolist() == alone.blew_up.tolist()
