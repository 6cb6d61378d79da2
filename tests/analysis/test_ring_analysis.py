"""A ring's eigenvalues and waves, and its way through tables."""

import numpy as np
import pytest

from morphchain import (
    Chain,
    Hardware,
    InputError,
    Scene,
    eigenvalues,
    export_stiffness,
    import_stiffness,
    inspect_chain,
    simulate,
)


def test_closure_takes_the_wave_numbers_0_and_1_out_of_the_spectrum():
    ring = Chain.uniform(9, k_o=0.02, k_p=-0.02, k_a=0.1, k_aa=0.03, closed=True)
    q = 2 * np.pi * np.arange(2, 8) / 9
    expected = 0.032 - 0.04 * np.cos(q) + 2j * (0.1 * np.sin(q) + 0.03 * np.sin(2 * q))
    assert np.sort(eigenvalues(ring).round(10)) == pytest.approx(np.sort(expected.round(10)))
    assert inspect_chain(ring).stable and np.linalg.eigvals(ring.matrix()).real.min() < 0
    assert len(eigenvalues(ring, held=[1, 4])) == 4


@pytest.mark.parametrize("delay", [0, 0.02])
@pytest.mark.parametrize("over_onset", [0.95, 1.05])
def test_a_simulated_wave_sets_in_and_runs_as_inspected(over_onset, delay):
    hardware = Hardware(tilt=0, table_friction=0, delay=delay)
    onset = inspect_chain(Chain.uniform(8, k_o=0.05, closed=True), hardware).waves[0]
    ring = Chain.uniform(8, k_o=0.05, k_a=over_onset * onset.onset_k_a, closed=True)
    wave = inspect_chain(ring, hardware).waves[0]
    run = simulate(Scene(ring, hardware, angles=0.01 * np.cos(np.pi / 2 * np.arange(8))), 4, backend="planar")
    late = run.time > 2
    logarithm = np.log(np.fft.fft(run.angles[late])[:, 2])
    growth = np.polyfit(run.time[late], logarithm.real, 1)[0]
    frequency = abs(np.polyfit(run.time[late], np.unwrap(logarithm.imag), 1)[0]) / (2 * np.pi)
    assert np.sign(growth) == np.sign(wave.growth_rate) == np.sign(over_onset - 1)
    assert growth == pytest.approx(wave.growth_rate, abs=0.1)  # 5% of k_a is worth about 0.4 /s
    assert frequency == pytest.approx(wave.frequency, rel=0.01)
    assert frequency == pytest.approx(onset.onset_frequency, rel=0.05)


@pytest.mark.parametrize("units", [4, 5, 9])
def test_a_ring_survives_a_table_and_a_matrix(tmp_path, units):
    ring = Chain(0.012, *np.random.default_rng(0).normal(size=(5, units)), closed=True)
    export_stiffness(ring, tmp_path / "k.csv")
    np.save(tmp_path / "k.npy", ring.matrix())
    dense = import_stiffness(tmp_path / "k.npy", includes_k_e=True, closed=True)
    for found in (import_stiffness(tmp_path / "k.csv"), dense):
        assert found.closed and found.matrix() == pytest.approx(ring.matrix())
    with pytest.raises(InputError, match="--closed"):
        import_stiffness(tmp_path / "k.npy", includes_k_e=True)


def test_the_commands_take_a_ring_or_say_why_not(cli):
    assert cli("ring", "--units", 8).code == 0
    found = cli("inspect", "ring.json", "--plot", "ring.png", "--json").json
    assert [wave["number"] for wave in found["waves"]] == [2, 3, 4]
    assert found["waves"][0]["growth_rate"] > 0 and found["waves"][2]["onset_k_a"] is None
    assert "cannot hold a loop" in cli("urdf", "--units", 8, "--closed").out
    for line in (["inspect", "ring.json", "--unit", 1], ["grip", "ring.json"], ["ring", "--units", 3]):
        refusal = cli(*line)
        assert refusal.code == 2 and "a ring" in refusal.err
