"""Tells an IMU that is stuck or in the wrong units or frame, and samples that are clipped."""

from math import acos, degrees, hypot

from csrukf_ros.filtering.square_root import TINY
from csrukf_ros.tracking.admission.attitude import GRAVITY, LEVELLING_TIME, Vector

LEAST_GRAVITY = 0.5  # so that it is found even if the IMU reads in g
WEAKEST, STRONGEST, IN_G_BELOW = 0.6, 1.6, 2.0  # the mean force over gravity; and as it is read
MOST_TILT = 0.75  # rad, which no robot keeps up
FASTEST_TURN = 9.0  # rad/s: past that the rates are degrees
LASTING = 0.3  # s for which rates must be too fast, or must repeat
# No range of an IMU ends below these, in m/s² and rad/s, so a repeat there is no clipping.
LEAST_FULL_SCALE = (15.0,) * 3 + (2.0,) * 3


class ImuChecks:
    """`fault` is what makes the stream unusable, or empty."""

    def __init__(self) -> None:
        self.fault, self.has_gravity = "", True
        self._mean, self._size, self._count = [0.0, 0.0, 0.0], 0.0, 0
        self._fast_for, self._is_in_degrees = 0.0, False
        self._rates, self._noisy_for, self._repeated_for = (0.0, 0.0, 0.0), 0.0, 0.0
        self._last = self._largest = [0.0] * len(LEAST_FULL_SCALE)

    def is_clipped(self, force: Vector, rates: Vector) -> bool:
        """A noisy axis does not give its largest value twice running, unless it is clipped."""
        values = [abs(each) for each in force + rates]
        self._largest = list(map(max, values, self._largest))
        axes = zip(values, self._last, self._largest, LEAST_FULL_SCALE, strict=True)
        self._last = values
        return any(value == last == largest > least for value, last, largest, least in axes)

    def hear(self, force: Vector, rates: Vector, dt: float) -> None:
        self._count += 1
        share = max(dt / LEVELLING_TIME, 1 / self._count)
        x, y, z = self._mean = [m + share * (f - m) for m, f in zip(self._mean, force, strict=True)]
        self._size += share * (hypot(*force) - self._size)
        self.has_gravity = hypot(x, y, z) > LEAST_GRAVITY
        self._hear_rates(rates, dt)
        self.fault = self._rates_fault()
        if self.has_gravity and not self.fault:
            self.fault = self._force_fault()

    def _hear_rates(self, rates: Vector, dt: float) -> None:
        self._fast_for = max(self._fast_for + (dt if hypot(*rates) > FASTEST_TURN else -dt), 0.0)
        self._is_in_degrees |= self._fast_for > LASTING
        # A simulator's rates may have no noise, and some firmware sends exact zeros at rest.
        if all(new != old for new, old in zip(rates, self._rates, strict=True)):
            self._noisy_for += dt
        if rates == self._rates and any(rates):
            self._repeated_for += dt
        else:
            self._repeated_for = 0.0
        self._rates = rates

    def _rates_fault(self) -> str:
        if self._is_in_degrees:
            return "the IMU's rates seem to be in degrees, and must be in rad/s"
        if min(self._repeated_for, self._noisy_for) > LASTING:
            return "the IMU's gyro is stuck, and repeats one sample"
        return ""

    def _force_fault(self) -> str:
        if not WEAKEST < self._size / GRAVITY < STRONGEST:
            why = "it seems to be in g" if self._size < IN_G_BELOW else "check its full scale"
            return f"the IMU reads {self._size:.2g} and not 9.8 m/s²: {why}"
        tilt = acos(self._mean[2] / (hypot(*self._mean) + TINY))
        if tilt > MOST_TILT:
            return (
                f"the IMU is mounted other than TF says: its gravity is {degrees(tilt):.0f}° from "
                "the base's z axis"
            )
        return ""
