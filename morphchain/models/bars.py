"""The former place of two functions of `kinematics`."""

from morphchain.models.kinematics import bar_half_width as bar_half_width
from morphchain.models.kinematics import bars_exposed as bars_exposed
