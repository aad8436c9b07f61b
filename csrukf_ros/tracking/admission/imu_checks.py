"""Tells an IMU in the wrong units or frame, and samples at the end of its range."""

from math import acos, degrees, hypot

from csrukf_ros.tracking.admission.attitude import GRAVITY, Vector

MEMORY = 3.0  # s
MOST_TILT = 0.75  # rad, which no robot keeps up
FASTEST_TURN, FAST_FOR = 9.0, 0.3  # rad/s, and s: past that the rates are degrees
# No range of an IMU ends below these, in m/s² and rad/s, so a repeat there is no clipping.
LEAST_FULL_SCALE = (15.0,) * 3 + (2.0,) * 3


class ImuChecks:
    """`fault` names what makes the stream unusable, or is empty."""

    def __init__(self) -> None:
        self.fault = ""
        self._mean, self._size, self._count = [0.0, 0.0, 0.0], 0.0, 0
        self._fast_for, self._is_in_degrees = 0.0, False
        self._last, self._largest = [0.0] * 6, [0.0] * 6

    def is_clipped(self, force: Vector, rates: Vector) -> bool:
        """A noisy axis does not give its largest value twice running, unless it is clipped."""
        values, is_clipped = [abs(each) for each in force + rates], False
        for axis, value in enumerate(values):
            if value > LEAST_FULL_SCALE[axis] and value >= self._largest[axis]:
                is_clipped |= value == self._last[axis]
                self._largest[axis] = value
        self._last = values
        return is_clipped

    def hear(self, force: Vector, rates: Vector, dt: float) -> None:
        self._count += 1
        share = max(dt / MEMORY, 1 / self._count)
        x, y, z = self._mean = [m + share * (f - m) for m, f in zip(self._mean, force, strict=True)]
        self._size += share * (hypot(*force) - self._size)
        self._fast_for = max(self._fast_for + (dt if hypot(*rates) > FASTEST_TURN else -dt), 0.0)
        self._is_in_degrees |= self._fast_for > FAST_FOR
        tilt = acos(z / (hypot(x, y, z) + 1e-9))
        self.fault = ""
        if not 0.6 < self._size / GRAVITY < 1.6:
            why = "it seems to be in g" if 0.7 < self._size < 1.4 else "gravity must be left in"
            self.fault = f"the IMU reads {self._size:.2g} and not 9.8 m/s²: {why}"
        elif self._is_in_degrees:
            self.fault = "the IMU's rates seem to be in degrees, and must be in rad/s"
        elif tilt > MOST_TILT:
            self.fault = (
                f"the IMU is mounted other than TF says: its gravity is {degrees(tilt):.0f}° from "
                "the base's z axis"
            )
