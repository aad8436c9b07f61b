"""How a clear link's error depends on the way that the tag faces."""

from typing import NamedTuple


class Antenna(NamedTuple):
    """`least_noise` and `lasting` are shares: of `range_std`, and of the noise's own variance."""

    least_noise: float
    wander: float  # m after one metre
    lasting: float  # that does not average out, though it passes for noise
    least_gain: float  # on the acceleration, which ranges with such errors cannot show to be small


# One upright tag in a plane sees each anchor at a steady elevation, through its best pattern.
UPRIGHT = Antenna(0.15, 0.03, 0.0, 0.4)
# An antenna's delay varies with direction by a decimetre or so. A tag that climbs and tilts, or is
# one of several around a robot's body, sweeps through that within a second, however quiet it is.
SWEEPING = Antenna(1.0, 0.07, 1.0, 1.0)
