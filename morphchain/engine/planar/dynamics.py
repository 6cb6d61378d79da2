"""Planar rigid-body dynamics of the chain, in the centre of mass and the bars' headings φ.

Let bar j, along u with normal n, push puck j+1 with the force f_j and puck j with −f_j. With loads F on
the pucks, torques T on the bars and w = 1/m:

    a_i = w_i (F_i + f_{i−1} − f_i)        I_j φ''_j = T_j − L n·f_j        a_{j+1} − a_j = L (n φ'' − u φ'²)

Putting the first two into the third gives a block-tridiagonal system for f, which two sweeps solve exactly.
The step is semi-implicit Euler, as in PyBullet.
"""

from typing import Any

from morphchain.arrays import Floats
from morphchain.compiled import inner_kernel
from morphchain.engine.planar.contacts import dry_friction
from morphchain.engine.planar.records import GRIP_DAMPER, GRIP_SPRING, SCREW_DAMPER, SCREW_SPRING


@inner_kernel
def load_bars(world: Any, bars: Any, discs: Any, units: Any, torques: Floats, rate: float) -> None:
    """Sum each bar's torque: from its hinges, with damping, friction or a screw, and from its pucks."""
    stiff = world.least_inertia * rate
    behind = discs[0].torque
    for i in range(len(units)):
        bar, unit = bars[i], units[i]
        speed = bars[i + 1].spin - bar.spin
        torque = torques[i] - world.hinge_damping * speed
        if unit.held:
            torque += stiff * (SCREW_SPRING * rate * (unit.hold - unit.angle) - SCREW_DAMPER * speed)
        elif world.hinge_friction > 0:
            friction, bar.grip = dry_friction(
                bar.grip, -stiff * speed, world.hinge_friction, GRIP_SPRING, GRIP_DAMPER
            )
            torque += friction
        bar.torque = behind - torque + discs[i + 1].torque
        behind = torque
    bars[len(units)].torque = behind + discs[len(units) + 1].torque


@inner_kernel
def accelerate(world: Any, bars: Any, discs: Any) -> None:
    """Solve for the joint forces, and step every velocity."""
    length, timestep = world.bar_length, world.timestep
    sxx = sxy = syy = yx = yy = 0.0
    total_x, total_y = discs[0].fx, discs[0].fy
    for j in range(len(bars)):
        bar, near, far = bars[j], discs[j], discs[j + 1]
        total_x, total_y = total_x + far.fx, total_y + far.fy
        w, both, lever = near.lightness, near.lightness + far.lightness, length * length * bar.agility
        turning, whirling = length * bar.agility * bar.torque, length * bar.spin * bar.spin
        bx = w * near.fx - far.lightness * far.fx - turning * bar.sin - whirling * bar.cos + w * yx
        by = w * near.fy - far.lightness * far.fy + turning * bar.cos - whirling * bar.sin + w * yy
        dxx = both + lever * bar.sin * bar.sin - w * w * sxx
        dxy = -lever * bar.sin * bar.cos - w * w * sxy
        dyy = both + lever * bar.cos * bar.cos - w * w * syy
        inverse = 1 / (dxx * dyy - dxy * dxy)
        sxx, sxy, syy = dyy * inverse, -dxy * inverse, dxx * inverse
        yx, yy = sxx * bx + sxy * by, sxy * bx + syy * by
        bar.sxx, bar.sxy, bar.syy, bar.yx, bar.yy = sxx, sxy, syy, yx, yy
    fx = fy = 0.0
    for j in range(len(bars) - 1, -1, -1):
        bar, w = bars[j], discs[j + 1].lightness
        fx, fy = bar.yx + w * (bar.sxx * fx + bar.sxy * fy), bar.yy + w * (bar.sxy * fx + bar.syy * fy)
        bar.spin += timestep * bar.agility * (bar.torque - length * (bar.cos * fy - bar.sin * fx))
    world.vx += timestep * total_x / world.mass
    world.vy += timestep * (total_y / world.mass - world.downhill)


@inner_kernel
def move_chain(world: Any, bars: Any, discs: Any, angles: Floats) -> None:
    """Step the coordinates, and rebuild the pucks and hinge angles from them, so that no joint drifts."""
    length, timestep = world.bar_length, world.timestep
    world.x += timestep * world.vx
    world.y += timestep * world.vy
    x = y = vx = vy = sum_x = sum_y = sum_vx = sum_vy = 0.0
    first = discs[0]
    first.x, first.y, first.vx, first.vy, first.spin = 0.0, 0.0, 0.0, 0.0, bars[0].spin
    for j in range(len(bars)):
        bar, disc = bars[j], discs[j + 1]
        turn = timestep * bar.spin
        bar.heading += turn
        # Rotating by the series of so small a turn is exact to rounding, and far cheaper than sin and cos.
        t = turn * turn
        cos = 1 + t * (-1 / 2 + t * (1 / 24 - t * (1 / 720)))
        sin = turn * (1 + t * (-1 / 6 + t * (1 / 120 - t * (1 / 5040))))
        bar.cos, bar.sin = bar.cos * cos - bar.sin * sin, bar.sin * cos + bar.cos * sin
        along_x, along_y = length * bar.cos, length * bar.sin
        x, y, vx, vy = x + along_x, y + along_y, vx - bar.spin * along_y, vy + bar.spin * along_x
        disc.x, disc.y, disc.vx, disc.vy, disc.spin = x, y, vx, vy, bar.spin
        sum_x, sum_y = sum_x + disc.mass * x, sum_y + disc.mass * y
        sum_vx, sum_vy = sum_vx + disc.mass * vx, sum_vy + disc.mass * vy
    share = 1 / world.mass
    x, y = world.x - share * sum_x, world.y - share * sum_y
    vx, vy = world.vx - share * sum_vx, world.vy - share * sum_vy
    fastest = 0.0
    for i in range(len(bars) + 1):
        disc = discs[i]
        disc.x, disc.y, disc.vx, disc.vy = disc.x + x, disc.y + y, disc.vx + vx, disc.vy + vy
        fastest = max(fastest, abs(disc.vx - world.vx) + abs(disc.vy - world.vy))
    world.travel += timestep * fastest
    for i in range(len(angles)):
        angles[i] = bars[i + 1].heading - bars[i].heading


@inner_kernel
def move_loose_puck(world: Any, disc: Any) -> None:
    """Step a uniform disc under its load."""
    impulse = world.timestep * disc.lightness
    disc.vx += impulse * disc.fx
    disc.vy += impulse * disc.fy - world.timestep * world.downhill
    disc.spin += impulse * 2 * disc.torque / (disc.radius * disc.radius)
    disc.x += world.timestep * disc.vx
    disc.y += world.timestep * disc.vy
