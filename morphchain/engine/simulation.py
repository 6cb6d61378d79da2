"""Running one scene by hand."""

import operator
import warnings
from typing import Annotated, Any, Self

from morphchain.common.arguments import Bounds, checked, wrong_type
from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.engine.changes import Change, check_same_geometry
from morphchain.engine.energy import stored_energy
from morphchain.engine.ensemble import Ensemble, Member
from morphchain.engine.recording import INTERVAL
from morphchain.engine.rollout import Run, rollout_one
from morphchain.engine.scene import Scene, changed_scene, motor_limit
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_interval
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware, overlaid
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware

_NO_COMMAND = Command()


class Simulation:
    """A scene in motion, stepped by hand and recorded as it goes.

    Simulations share nothing, and one scene under the same commands always gives one trajectory.
    `copy.deepcopy` and `pickle` give one that goes on exactly as its original would. On PyBullet the copy
    takes the steps so far again, which costs as much as they did. Close it, or use it in a `with` block.

    Args:
        scene: What stands on the table at the start.
        backend: "pybullet", or the fast "planar".
        gui: Whether to watch it in PyBullet's window. A copy has no window.
        interval: Seconds between recorded samples, rounded to whole time steps.
        keep: If given, only the last so many seconds are kept, so that it can run without end in bounded
            memory. On PyBullet it then cannot be copied.
    """

    @checked
    def __init__(
        self,
        scene: Scene,
        backend: str = "pybullet",
        *,
        gui: bool = False,
        interval: float = INTERVAL,
        keep: Annotated[float, Bounds(above=0, unit="s")] | None = None,
    ) -> None:
        self.scene = scene
        self.backend = backend
        self._member = Member(scene, interval, keep=keep)
        self._ensemble = Ensemble([self._member], backend, gui=gui, copyable=keep is None)
        self._is_closed = False
        self._now = self._member.recording.as_state(self._member.now)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._member.time

    @property
    def chain(self) -> Chain:
        """The chain that is in force. `scene` keeps the one from the start."""
        return self._member.scene.chain

    @property
    def hardware(self) -> Hardware:
        """The hardware that is in force."""
        return self._member.scene.hardware

    def _check_usable(self) -> None:
        if self._is_closed:
            raise InputError("this simulation is closed; open another")
        if self._member.error:
            raise self._member.error
        if self._ensemble.is_stepping:
            raise InputError(
                "this simulation is in mid-step; if it was interrupted, open another, "
                "and in a feedback law, use the state that the law is given"
            )

    def state(self) -> State:
        """The present state."""
        self._check_usable()
        return self._now

    def encoders(self) -> tuple[Floats, Floats]:
        """What the robot itself knows of its hinges. Reading this does not change the run.

        Returns:
            The N angles in rad that the encoders reported at the control loop's last update, with their
            delay, noise and rounding, and the finite difference of their last two reports in rad/s.
        """
        self._check_usable()
        angles, rates = self._ensemble.backend.encoders()
        return angles[0], rates[0]

    def holding_torques(self) -> Floats:
        """The torque that held each hinge in the last step, in N·m, (N,), or a free one's dry friction."""
        self._check_usable()
        torques: Floats = self._ensemble.backend.holding_torques()[0]
        return torques

    def step(self, command: Command | None = None, steps: int = 1) -> State:
        """Take some time steps.

        Args:
            command: Acts for these steps alone. Its signals are given the time since the start.
            steps: How many, each of `scene.hardware.timestep` seconds.

        Returns:
            The state after the last. Raises `SimulationError` if the simulation blows up.
        """
        # An environment calls this so often that `checked` would slow it.
        if not hasattr(steps, "__index__") or steps < 1:
            raise InputError(f"steps: is {steps!r}; give a whole number of at least 1")
        if not (command is None or isinstance(command, Command)):
            raise wrong_type("command", command, "a Command")
        self._advance(operator.index(steps), command or _NO_COMMAND, "")
        return self._now

    @checked
    def run(self, duration: float, command: Command | None = None, *, title: str = "") -> State:
        """Go on for `duration` seconds, and to the next recorded sample.

        Args:
            duration: In s.
            command: As for `step`.
            title: The caption of this part of a film.

        Returns:
            The samples recorded on the way, along a leading axis.
        """
        recording = self._member.recording
        check_interval(self.scene, recording.every * self.scene.hardware.timestep, self.backend)
        start = self._member.steps
        end = recording.reserve(start, duration)
        self._advance(end - start, command or _NO_COMMAND, title)
        return recording.latest(end // recording.every - start // recording.every)

    def _advance(self, steps: int, command: Command, title: str) -> None:
        self._check_usable()
        member = self._member
        member.obey(command, title)
        try:
            self._ensemble.advance(steps, command.feedback)
        finally:
            self._now = member.recording.as_state(member.now)
        if member.error:
            raise member.error

    @checked
    def set_chain(self, chain: ChainLike) -> None:
        """Give the motors other stiffnesses, as a robot that learns does. The motion goes on unbroken.

        The new gains and `torque_limit` act from the control loop's next update. The hardware stays as it is,
        and so does the skeleton: change its `k_e` with `set_hardware`. A chain that is refused, as one that
        is too stiff for the time step is, leaves the simulation as it was.

        Args:
            chain: A chain with as many units as the robot, or its file.
        """
        chain = as_chain(chain)
        if chain.k_e not in (self.chain.k_e, self.hardware.k_e):
            warnings.warn(
                f"this chain was made for k_e = {chain.k_e:g} N·m/rad, but the robot's skeleton stays at "
                f"{self.hardware.k_e:g}; set_hardware changes that",
                stacklevel=3,
            )
        self._change(chain, {})

    @checked
    def set_hardware(self, hardware: HardwareLike) -> None:
        """Change some hardware parameters, such as the table's tilt. The motion goes on unbroken.

        Any may change but `timestep`, `bar_length`, `puck_radius`, `mass_spread`, the `bars`, and the
        proportions of the pucks' masses. The times of `failures` count from the start of the run, and one
        that is past acts at once. After a change of
        `delay` or `control_rate`, the updates within the next delay act on the present angles. A change that
        is refused leaves the simulation as it was.

        Args:
            hardware: The parameters to change: a dict, a hardware file, or those given to a `Hardware`.
        """
        given = hardware if isinstance(hardware, dict) else as_hardware(hardware).given()
        self._change(self.chain, {str(name): value for name, value in given.items()})

    def _change(self, chain: Chain, parameters: dict[str, Any]) -> None:
        self._check_usable()
        before = self._member.scene
        hardware = (
            Hardware(**overlaid(before.hardware.given(), parameters)) if parameters else before.hardware
        )
        if hardware.tau_max == before.hardware.tau_max != motor_limit(before):
            hardware = hardware.replace(tau_max=motor_limit(before))
        check_same_geometry(before, chain, hardware)
        after = changed_scene(before, chain, hardware)
        jump = (stored_energy(self._now, after) - stored_energy(self._now, before)).sum() if parameters else 0
        self._ensemble.change(0, after)
        self._member.recording.add_change(Change(self.time, chain, after.hardware, float(jump)))

    @checked
    def trajectory(self, name: str = "simulate", **settings: Any) -> Trajectory:
        """The run so far, up to the present. It can be had after `close`, and after a blow-up.

        With `keep`, it is the last part of the run. Its clock and its sums of work then start from 0, and its
        scene is that of its first sample.

        Args:
            name: Of the experiment, kept in `Trajectory.experiment`.
            **settings: JSON values to keep with it.
        """
        member = self._member
        recording = member.recording
        if recording.full:
            warnings.warn("the run outgrew the limit of a trajectory; this is its start", stacklevel=2)
        is_between_samples = member.steps % recording.every and not recording.full
        last = member.now if is_between_samples else None
        return recording.trajectory(self.backend, {"name": name, **settings}, last)

    def close(self) -> None:
        """Free what the simulation holds. It is safe to call again."""
        self._is_closed = True
        self._ensemble.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Simulation of {self.scene.chain.units} units on {self.backend}, at {self.time:g} s>"


@checked
def simulate(
    scene: Scene,
    duration: float,
    command: Command | None = None,
    *,
    backend: str = "pybullet",
    gui: bool = False,
    interval: float = INTERVAL,
) -> Trajectory:
    """Run a scene under one command.

    Args:
        scene: What stands on the table at the start.
        duration: In s, rounded up to a recorded sample.
        command: Torques, held hinges, forces and feedback; by default none.
        backend: "pybullet", or the fast "planar".
        gui: Whether to watch it in PyBullet's window.
        interval: Seconds between recorded samples.

    Returns:
        The run. Raises `SimulationError` if it blows up, and that error's `trajectory` is the run until then.
    """
    return rollout_one(Run(scene, duration, command or _NO_COMMAND, interval), backend, gui=gui)
