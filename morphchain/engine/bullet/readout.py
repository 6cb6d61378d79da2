"""Reading PyBullet after each step, with as few calls as will do."""

import struct

import numpy as np

from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.mirror import GROUND, LOOSE, Base, Buffers, ContactPoint, Joint
from morphchain.engine.bullet.world import Bodies

_BASE, _TOUCH = (struct.Struct(f"{record.dtype(1).itemsize // 8}d") for record in (Base, ContactPoint))
_TOUCHES_PER_PUCK = 64  # far more than ever press at once


class Readout:
    """Fills `buffers` from a world."""

    def __init__(self, client: Client, bodies: Bodies, joints: int) -> None:
        self._client = client.id
        self._chain = bodies.chain
        self._joints = tuple(range(joints))
        self._moving = bodies.moving
        self.buffers = Buffers(
            np.zeros((1, len(self._moving)), Base.dtype(1)),
            np.zeros((1, joints), Joint.dtype(1)),
            np.zeros((1, _TOUCHES_PER_PUCK * (joints + 3)), ContactPoint.dtype(1)),
        )
        self._bases, self._touches = (
            buffer.view(float).data for buffer in (self.buffers.bases, self.buffers.touches)
        )
        self._of_joints = [
            self.buffers.joints[name][0, :, 0, 0].data for name in ("angle", "rate", "resistance")
        ]
        # PyBullet turns a contact's normal to suit the order that is asked for, but not its friction. So ask
        # in its own order: that of making, except that a plane comes last.
        pairs = [(bodies.chain, other) for other in self._moving]
        pairs += [(body, bodies.wall) for body in self._moving if bodies.wall is not None]
        pairs += [(bodies.terrain, body) for body in self._moving if bodies.terrain is not None]
        stand_ins = {bodies.puck: LOOSE, bodies.wall: GROUND, bodies.terrain: GROUND}
        self._pairs = [
            (first, second, stand_ins.get(first), stand_ins.get(second)) for first, second in pairs
        ]

    def read(self, near_itself: bool) -> int:
        """Read the joints, the bases and the contacts that press. Returns how many of those there are.

        The chain's contacts with itself are asked for only if it is `near_itself`.
        """
        client = self._client
        angles, rates, resistances = self._of_joints
        for joint, state in enumerate(pybullet.getJointStates(self._chain, self._joints, client)):
            angles[joint], rates[joint], _, resistances[joint] = state
        for index, body in enumerate(self._moving):
            place, turn = pybullet.getBasePositionAndOrientation(body, client)
            velocity, spin = pybullet.getBaseVelocity(body, client)
            _BASE.pack_into(self._bases, index * _BASE.size, *place, *turn, *velocity, *spin)
        count = 0
        for first, second, first_link, second_link in self._pairs[0 if near_itself else 1 :]:
            for point in pybullet.getContactPoints(first, second, -2, -2, client):
                if point[9] and count < self.buffers.touches.size:
                    _, _, _, link, other, place, _, normal, _, pressure, traction, along, more, across = point
                    _TOUCH.pack_into(
                        self._touches, count * _TOUCH.size, first_link or link, second_link or other,
                        place[0], place[1], normal[0], normal[1], pressure,
                        along[0], along[1], traction, across[0], across[1], more,
                    )  # fmt: skip
                    count += 1
        return count
