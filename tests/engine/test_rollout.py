import numpy as np
import pytest

import morphchain as mc
from morphchain import (
    Chain,
    Command,
    Hardware,
    InputError,
    Scene,
    Simulation,
    SimulationError,
    simulate,
    simulate_many,
)
from morphchain.engine.rollout import Run, Stage, rollout
from tests.engine.test_batch import CHAIN, SCENES
from tests.engine.test_simulation import assert_same

RING = Scene(Chain.uniform(6, k_a=0.1, closed=True), wall=True)
BURST = Command(external={4: lambda t: 50.0 * (t > 0.05)})
COMMANDS = [
    Command(hold={2: 0.4}),
    Command(motor={1: 0.01}, hold={5: -0.2}),
    Command(external={4: lambda t: 0.1 * t}, forces={0: (0.1, lambda t: t)}),
]


def varied(backend):
    """More than a pack on planar. PyBullet has no packs, and its worlds are slow to build."""
    return SCENES if backend == "planar" else [SCENES[1], SCENES[5], SCENES[8]]


def law(state):
    """It uses the readings, the clock and the delayed table, with or without a robot axis."""
    height = state.positions[..., 1:-1, 1]
    return -0.002 * state.rates - 0.01 * state.angles + 0.02 * height + 0.01 * state.time[..., None]


def test_each_of_many_runs_is_the_run_alone(backend):
    scenes = [*varied(backend), RING, RING]
    commands = [COMMANDS[index % 3] for index in range(len(scenes) - 2)]
    commands += [None, Command(feedback=lambda state: -0.001 * state.rates)]
    for scene, command, run in zip(
        scenes, commands, simulate_many(scenes, 0.1, commands, backend=backend), strict=True
    ):
        alone = simulate(scene, 0.1, command, backend=backend)
        assert_same(run, alone)
        assert (run.scene, run.backend, run.chapters) == (scene, backend, alone.chapters)


def test_under_one_law_each_is_the_run_alone_whatever_its_rate_delay_and_time_step(backend):
    scenes = [
        *varied(backend),
        Scene(CHAIN, Hardware(control_rate=70, delay=0.03, encoder_step=0.001), rates=0.5),
    ]
    runs = simulate_many(scenes, 0.1, Command(external={4: 0.02}), feedback=law, backend=backend)
    for scene, run in zip(scenes, runs, strict=True):
        assert_same(run, simulate(scene, 0.1, Command(external={4: 0.02}, feedback=law), backend=backend))
    assert not np.allclose(
        runs[0].angles, simulate(scenes[0], 0.1, Command(external={4: 0.02}), backend=backend).angles
    )


def test_one_law_is_called_once_a_tick_for_all():
    seen = []

    def watch(state):
        seen.append(state)
        return np.zeros((9, 5))

    simulate_many([Scene(CHAIN, Hardware(control_rate=100))] * 9, 0.1, feedback=watch, backend="planar")
    assert [state.time[8] for state in seen] == pytest.approx(np.arange(10) / 100)
    assert (seen[0].angles.shape, seen[0].positions.shape) == ((9, 5), (9, 7, 2))


@pytest.mark.parametrize("feedback", [None, law])
def test_a_blow_up_takes_its_own_place_and_loses_no_other_run(backend, feedback):
    scene = SCENES[-1]
    with pytest.warns(UserWarning, match=r"1 of 3 runs blew up.*scenes\[0\]"):
        lost, *others = simulate_many(
            [scene] * 3, 0.1, [BURST, None, None], feedback=feedback, backend=backend
        )
    with pytest.raises(SimulationError) as alone:
        simulate(scene, 0.1, Command(BURST.external, feedback=feedback), backend=backend)
    assert str(lost) == f"scenes[0]: {alone.value}"
    assert lost.trajectory.time == pytest.approx([0, 0.02, 0.04])
    assert_same(lost.trajectory, alone.value.trajectory)
    assert_same(others[1], simulate(scene, 0.1, Command(feedback=feedback), backend=backend))


@pytest.mark.parametrize(
    ("scenes", "options", "message"),
    [
        ([RING, "x"], {}, r"scenes\[1\]: is of type str"),
        ([RING, SCENES[0]], {"command": Command(hold={6: 0.1})}, r"scenes\[1\]: hold: there is no unit 6"),
        (
            [RING] * 3,
            {"command": [None, None, Command(motor={1: np.nan})]},
            r"scenes\[2\]: motor: the signal",
        ),
        ([RING], {"command": {"hold": {1: 0.1}}}, "command: is of type dict"),
        ([RING] * 129, {"feedback": law, "backend": "pybullet"}, "at most 128 robots"),
        ([RING] * 3, {"command": [None]}, "1 commands for 3 scenes"),
        ([RING, SCENES[0]], {"feedback": law}, r"scenes\[1\]: has 5 units"),
        (
            [RING],
            {"feedback": law, "command": Command(feedback=law)},
            r"scenes\[0\]: its command has a feedback",
        ),
        ([RING] * 2, {"feedback": lambda _: np.zeros(6)}, r"shape \(6,\).*shape \(2, 6\)"),
        ([RING] * 2, {"feedback": lambda _: [[0] * 6, [np.nan] * 6]}, r"for scenes\[1\]"),
        ([RING, Scene(Chain.uniform(200))], {"backend": "pybullet"}, r"scenes\[1\]: units: PyBullet holds"),
        ([RING] * 1000, {"duration": 1000}, "fewer scenes"),
    ],
)
def test_bad_input_names_the_scene(scenes, options, message):
    with pytest.raises(InputError, match=message):
        simulate_many(scenes, **{"duration": 0.1, "backend": "planar"} | options)


def test_no_scenes_give_no_runs():
    assert simulate_many([], 1, feedback=law) == []


def test_runs_that_stop_at_their_own_times_and_refill_the_lanes_are_those_alone():
    def stop_at(end):
        return lambda so_far: 0.05 * (so_far.time[-1] < end)

    commands = [*COMMANDS, BURST]
    runs = [
        Run(SCENES[i % len(SCENES)], 0.04, commands[i % 4], 0.01 + 0.003 * (i % 3), stop_at(0.013 * i))
        for i in range(21)
    ]
    results = dict(rollout(runs, "planar"))
    for index, run in enumerate(runs):
        with Simulation(run.scene, "planar", interval=run.interval) as simulation:
            try:
                simulation.run(run.duration, run.command)
                while more := run.stop(simulation.trajectory()):
                    simulation.run(more, run.command)
            except SimulationError as error:
                assert str(results[index]) == str(error)
                results[index] = results[index].trajectory
            assert_same(results[index], simulation.trajectory())


def test_stages_change_the_command_and_open_chapters(backend):
    def stages():
        so_far = yield Stage(0.06, COMMANDS[0], "held")
        yield Stage(0.04, Command(external={2: -so_far.angles[-1, 1]}), "pushed")

    runs = [Run.staged(SCENES[0], stages(), experiment={"name": "test"}) for _ in range(3)]
    with Simulation(SCENES[0], backend) as simulation:
        held = simulation.run(0.06, COMMANDS[0], title="held")
        simulation.run(0.04, Command(external={2: -held.angles[-1, 1]}), title="pushed")
    for _, run in rollout(runs, backend):
        assert_same(run, simulation.trajectory())
        assert (run.chapters, run.experiment) == (simulation.trajectory().chapters, {"name": "test"})


def test_a_densely_recorded_run_is_whole_and_its_own():
    chain = Chain.uniform(8, k_o=0.01, k_a=0.05)
    scenes = [Scene(chain, wall=True, angles=angle) for angle in (0.01, 0.02, 0.03)]
    dense = simulate_many(scenes, 2.2, backend="planar", interval=0.001)  # too large to be worth copying
    sparse = simulate_many(scenes, 2.2, backend="planar")
    dense[0].angles[:] = 0
    for whole, thinned in zip(dense[1:], sparse[1:], strict=True):
        for name in ("time", "angles", "positions", "ledger"):
            assert np.array_equal(getattr(whole, name)[::20], getattr(thinned, name))


def test_an_interval_that_no_run_could_reach_is_refused():
    scene = Scene(Chain.uniform(3))
    with mc.Simulation(scene, "planar", interval=1e9) as simulation:
        for run in (
            lambda: simulate_many([scene], 1, backend="planar", interval=1e9),
            lambda: mc.simulate(scene, 1, backend="planar", interval=1e9),
            lambda: simulation.run(1),
        ):
            with pytest.raises(mc.InputError, match=r"interval: .* hinge steps"):
                run()
