"""Designing a walker: the best of many learned waves is refined by evolution, and confirmed in PyBullet."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from morphchain.common.reprs import brief
from morphchain.common.seeds import random_stream
from morphchain.designing.walkers.goal import Goal
from morphchain.designing.walkers.space import random_wave
from morphchain.engine.backends import check_backend
from morphchain.learning.train import Progress
from morphchain.locomotion.conditions import (
    CORNERS,
    RobotSource,
    WalkConditions,
    middle_robot,
)
from morphchain.locomotion.measuring import WARMUP
from morphchain.locomotion.pace import stride_scale
from morphchain.locomotion.search.evolution import EvolutionSettings, SearchResult, evolve
from morphchain.locomotion.search.fitness import Evaluator, Objective
from morphchain.locomotion.search.problem import Optimum, centred, confirmed_result, varied
from morphchain.models.body import SPREAD_CUTOFF, undrawn_body
from morphchain.models.chain import stable_timestep
from morphchain.models.hardware import MAX_TIMESTEP, Hardware
from morphchain.models.randomisation import Ranges, stiffest_robot
from morphchain.models.scaling import relative_scales
from morphchain.parallel.executors import Executor, open_executor

_STABILITY_MARGIN = 0.7
"""The fraction that is used of the damping, and of the stiffness, that a time step can integrate. The rest
leaves room for lighter robots in later trials."""
_WALK_STAGES = 10  # for the progress bar: a walk in PyBullet takes about as long as so many generations
_SETTLED_UNITS = 12
"""Open chains of up to so many units settle within the default durations. In a longer one the start-up must
travel further, so its walks are lengthened in proportion. It is searched at its full length, since a gait
that is fast on a short chain often stalls on a long one."""
_EXPLORATION = EvolutionSettings(
    sample_robots=2, step=0.12, generations=30, population=16, robots=4, finalists=16, final_robots=96
)
_REFINEMENT = EvolutionSettings(
    sample_robots=1, step=0.06, generations=10, population=16, robots=8, finalists=8, final_robots=96
)


@dataclass(frozen=True)
class WalkerSettings:
    """The settings of the search for a walker. Times are for the default robot, and scale with any other.

    The defaults are for an open chain on the flat wall, and `settings_for` changes them for other goals.
    """

    waves: int = 96
    """The size of the initial sample. Fewer than one random wave in ten walks well."""
    exploration: EvolutionSettings = _EXPLORATION
    """The search from that sample. Its step is small, since the best wave already walks. About one start in a
    hundred may fall into another, chaotic gait, and only many final robots reveal that."""
    explorations: int = 1
    """How many are made, of which the best is kept. One can settle on a slow gait, which matters for wide
    ranges: their heaviest robots have no speed to spare."""
    refinement: EvolutionSettings = _REFINEMENT
    """A further search from the winner, if that is not reliable or must work across wide ranges. Reliability
    is what it is for, so it takes smaller steps on more robots."""
    tolerated_failures: float = 0.02
    """A winner is reliable if it fails on at most this fraction of the final robots. At this rate, all the
    robots of a confirmation pass about five times in six."""
    attempts: int = 2
    """If refining gives no reliable winner, the search starts again from new waves, up to so often in all."""
    duration: float = 22.0
    """Of a walk in the evolution, in s: the start-up, and then five cycles of a slow gait."""
    final_duration: float = 40.0
    """Of a finalist's walk, in s. Some gaits turn chaotic only after a while."""
    timestep: float = 0.002
    """Of the evolution, in s. It is twice the default step, which halves the cost of a walk. The finalists
    walk at the robot's own step, so the coarse one never has the last word."""
    cycles: int = 5
    warmup: int = 0
    """The cycles that are measured, and those before them. On terrain they set the time allowed."""
    variation: float = 0.15
    confirming_variation: float = 0.1
    """The robots of the search vary by more than those that confirm its result, which leaves a margin."""
    trials: int = 8
    """Robots that confirm the result."""


def settings_for(goal: Goal) -> WalkerSettings:
    """The settings that suit a goal."""
    settings = WalkerSettings()
    if goal.ranges:
        # The robot in the middle is explored, and its gait is then refined on the ends of the ranges. Those
        # hold a few robots on which every gait fails.
        exploration = replace(settings.exploration, generations=24, finalists=8, final_robots=16)
        on_corners = replace(settings.refinement, robots=CORNERS, fewest_robots=CORNERS)
        refinement = replace(on_corners, step=0.08, generations=20, finalists=16, final_robots=128)
        settings = replace(settings, exploration=exploration, refinement=refinement)
        settings = replace(settings, explorations=3, tolerated_failures=0.05, attempts=1)
    if goal.closed and not goal.terrain:
        # A ring gathers speed for most of a minute, and its space has only seven dimensions.
        exploration = replace(settings.exploration, generations=20, robots=2, final_robots=32)
        refinement = replace(settings.refinement, final_robots=32)
        settings = replace(settings, exploration=exploration, refinement=refinement)
        return replace(settings, duration=80.0, final_duration=120.0)
    if goal.terrain:
        # A time step costs three times as much, and a crossing is partly luck on any robot.
        exploration = replace(settings.exploration, generations=12, robots=2, finalists=8, final_robots=16)
        refinement = replace(settings.refinement, generations=6, robots=4, final_robots=16)
        settings = replace(settings, waves=48, exploration=exploration, refinement=refinement, attempts=1)
        return replace(settings, duration=40.0, final_duration=60.0, cycles=10, warmup=2)
    if goal.units <= _SETTLED_UNITS:
        return settings
    # Fewer waves walk well on a long chain, and more of those do so only on a lucky robot.
    settings = replace(settings, waves=256, exploration=replace(settings.exploration, sample_robots=8))
    longer = goal.units / _SETTLED_UNITS
    return replace(
        settings,
        duration=longer * settings.duration,
        final_duration=longer * settings.final_duration,
        warmup=WARMUP,
    )


@brief("success", "speed", "chain")
@dataclass(frozen=True, eq=False)
class WalkerDesign(Optimum):
    """A chain or a ring that moves with no drive, and how it fared when it was confirmed."""

    @property
    def success(self) -> bool:
        """Whether it passed every check."""
        return self.confirmed

    @property
    def speed(self) -> float:
        """Its velocity along the wall on the nominal hardware, in m/s; NaN if the simulation blew up."""
        return self.confirmation.nominal.speed if self.confirmation.nominal else np.nan

    @property
    def advice(self) -> tuple[str, ...]:
        """The failed checks, their cause, and changes that were tried and help. It is empty on success."""
        return (*self.doubts, *self.diagnosis)


def _stable_timestep(goal: Goal, stiffest: Hardware) -> float:
    """A time step that safely integrates the damping of this robot, whatever its parts, in s."""
    body = undrawn_body(goal.topology, stiffest)
    return _STABILITY_MARGIN * _lightest_part(stiffest) * stable_timestep(goal.passive_chain(), body)


def _stable_gain(goal: Goal, robots: RobotSource) -> float:
    """The largest total of a motor's gains that is safely integrated on all these robots, in N·m/rad."""
    stiffest = stiffest_robot(robots.nominal.hardware, robots.ranges)
    body = undrawn_body(goal.topology, stiffest)
    strongest = float(body.motor_gain.max() or 1) * (1 + SPREAD_CUTOFF * stiffest.motor_gain_spread)
    inertia = _lightest_part(stiffest) * body.least_inertia
    return _STABILITY_MARGIN * inertia / (2 * stiffest.timestep**2) / strongest


def _lightest_part(hardware: Hardware) -> float:
    """The lightest puck that can be drawn, as a fraction of the nominal one."""
    return 1 - SPREAD_CUTOFF * hardware.mass_spread


def _best(results: list[SearchResult]) -> SearchResult:
    return max(results, key=lambda result: result.fitness[:2])


class _WalkerSearch:
    """The search for one walker, on the planar backend."""

    def __init__(self, goal: Goal, seed: int) -> None:
        self.goal = goal
        hardware, given = centred(goal.hardware, goal.ranges)
        self.settings = settings = settings_for(goal)
        ranges = varied(hardware, settings.variation, given)
        coarse = self._coarse_timestep(hardware, ranges)
        if "timestep" not in hardware.model_fields_set and hardware.timestep > coarse:
            hardware = hardware.replace(timestep=float(f"{coarse:.2g}"))
        self.goal = replace(goal, hardware=hardware, ranges=given)
        self.nominal = WalkConditions(
            hardware, "planar", settings.cycles, settings.warmup, seed, goal.terrain
        )
        # A time step that the user gave, and that is too long for some robot, is refused before the search.
        replace(self.nominal, hardware=stiffest_robot(hardware, ranges)).plan(self.goal.passive_chain())

        middle = middle_robot(hardware, given)
        near_middle = varied(middle, settings.variation, {})
        self._exploring = RobotSource(
            self._quick_walks(middle, near_middle), near_middle, "walker exploration"
        )
        self._refining = RobotSource(
            self._quick_walks(hardware, ranges), ranges, "walker refinement", tuple(given)
        )
        final_walks = self._lasting(self.nominal, settings.final_duration)
        self._final = RobotSource(final_walks, ranges, "walker finalists")
        self._largest_gain = min(_stable_gain(goal, self._exploring), _stable_gain(goal, self._refining))
        self._rng = random_stream(seed, "walker candidates")

    def _coarse_timestep(self, hardware: Hardware, ranges: Ranges) -> float:
        """The longest time step that is accurate enough for the evolution, and stable on every robot."""
        accurate = self.settings.timestep * relative_scales(hardware).time
        return min(accurate, _stable_timestep(self.goal, stiffest_robot(hardware, ranges)), MAX_TIMESTEP)

    def _lasting(self, walks: WalkConditions, duration: float) -> WalkConditions:
        """The `walks` with a set duration. A user's objective must see the very walks that `walk` makes."""
        if self.goal.objective:
            return walks
        return replace(walks, duration=duration * stride_scale(walks.hardware))

    def _quick_walks(self, hardware: Hardware, ranges: Ranges) -> WalkConditions:
        """The walks of the evolution: short, and at a coarse time step."""
        walks = replace(self.nominal, hardware=hardware)
        if not self.goal.objective:
            walks = walks.with_hardware(
                timestep=max(self._coarse_timestep(hardware, ranges), hardware.timestep)
            )
        return self._lasting(walks, self.settings.duration)

    def run(self, executor: Executor, tick: Callable[[], None]) -> SearchResult:
        """The best of the attempts, which end once one is reliable. `tick` is called after each stage."""
        goal = self.goal
        objective = Objective(goal.objective or "speed", goal.direction, robust_to=self.settings.trials)
        evaluator = Evaluator(objective, executor)
        attempts = []
        for _ in range(self.settings.attempts):
            attempts.append(self._attempt(evaluator, tick))
            if self._is_reliable(attempts[-1]):
                break
        return _best(attempts)

    def _is_reliable(self, result: SearchResult) -> bool:
        return result.fitness.failure_rate <= self.settings.tolerated_failures

    def _attempt(self, evaluator: Evaluator, tick: Callable[[], None]) -> SearchResult:
        """Explore, and refine the winner for wide ranges, or if it is not reliable."""
        result = _best([self._explored(evaluator, tick) for _ in range(self.settings.explorations)])
        if self.goal.ranges:
            # The problem changes here, so the failures of this winner say little.
            result = self._refined(result._replace(counterexamples=[]), evaluator, tick)
        return result if self._is_reliable(result) else self._refined(result, evaluator, tick)

    def _explored(self, evaluator: Evaluator, tick: Callable[[], None]) -> SearchResult:
        """A search from a new sample of waves, on the robot in the middle of the ranges."""
        goal = self.goal
        sample = [random_wave(goal, self._largest_gain, self._rng) for _ in range(self.settings.waves)]
        # Wide ranges would favour a slow finalist here, and refining does not recover from that.
        final = self._exploring if goal.ranges else self._final
        return evolve(sample, self.settings.exploration, evaluator, self._exploring, final, self._rng, tick)

    def _refined(self, earlier: SearchResult, evaluator: Evaluator, tick: Callable[[], None]) -> SearchResult:
        """A search from an `earlier` winner, on the full ranges."""
        result = evolve(
            [earlier.best],
            self.settings.refinement,
            evaluator,
            self._refining,
            self._final,
            self._rng,
            tick,
            earlier.counterexamples,
        )
        return result._replace(history=earlier.history + result.history)


def design_walker(
    goal: Goal, backend: str, seed: int, workers: int | None, progress: Progress | None
) -> WalkerDesign:
    """`design`, for a walker."""
    check_backend(backend, goal.units)
    search = _WalkerSearch(goal, seed)
    settings = search.settings
    ranges = varied(search.goal.hardware, settings.confirming_variation, search.goal.ranges or {})
    confirming_robots = RobotSource(replace(search.nominal, backend=backend), ranges, "walker confirmation")

    report = progress or (lambda done, total: None)
    confirming = _WALK_STAGES * (settings.trials + 2)
    planned = settings.explorations * settings.exploration.stages
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        # How much refining will follow is not known, so the total grows with a search that runs on.
        report(done, max(done, planned) + confirming)

    report(0, planned + confirming)
    with open_executor(workers) as executor:
        result = search.run(executor, tick)
        chain = result.best.chain()
        checks, failed_checks, diagnosis = confirmed_result(
            chain,
            None,
            confirming_robots,
            settings.trials,
            goal.direction,
            executor,
            lambda walks, _: report(done + _WALK_STAGES * walks, done + confirming),
            goal.objective,
        )
    return WalkerDesign(chain, checks, failed_checks, tuple(result.history), diagnosis=diagnosis)
