"""Drive the bundled walker with a signal of your own: any function from seconds to N·m."""

import math

from morphchain import walk


def rounded_square(time: float) -> float:
    """The walker's own amplitude and 4 s period, with more time spent near the peaks."""
    return 0.032 * math.tanh(2 * math.sin(2 * math.pi * time / 4)) / math.tanh(2)


for name, signal in (("sine", None), ("rounded square", rounded_square)):
    gait = walk(signal=signal, cycles=3).gait
    print(f"{name}: {gait.distance_per_cycle:.3f} m a cycle, cost of transport {gait.cost_of_transport:.2f}")
