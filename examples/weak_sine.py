"""What a sine does to a chain that walks by itself: it locks it, changes its speed, and may reverse it."""

import math

from morphchain import Drive, learn, walk

crawler = learn("crawler").chain
free = walk(crawler, backend="planar").gait
print(f"no drive: {free.speed:+.3f} m/s, period {free.cycle_time:.2f} s")


def report(label: str, ratio: float, **settings) -> None:
    """Drive it at `ratio` times its own frequency. It is locked if its motion has the drive's period."""
    drive = Drive(frequency=ratio / free.cycle_time, **settings)
    gait = walk(crawler, drive, warmup=20, backend="planar").gait
    locked = gait.periodic and math.isclose(gait.motion_period or 0, gait.cycle_time, rel_tol=0.01)
    print(f"{label}, frequency × {ratio}: {gait.speed:+.3f} m/s, {'locked' if locked else 'not locked'}")


# A quarter of a motor's torque, on the unit where the wave begins.
for ratio in (0.8, 0.9, 1.0, 1.1, 1.2):
    report("0.003 N·m on unit 1", ratio, unit=1, amplitude=0.003)

# A wave on every unit, running against the chain's own.
every = list(range(1, crawler.units + 1))
for amplitude in (0.003, 0.012, 0.024):
    report(f"{amplitude} N·m against the wave", 1.0, units=every, wavelength=-5.3, amplitude=amplitude)
