"""The tag's height, from a rangefinder that points down or from a barometer.

    reading = the tag's z + error + noise

The error is in the state. While the sensor sees the floor, it is small and drifts. When the
readings jump, the surface below has changed, as at a table's edge. The error then begins anew, so
that the height goes on unbroken.
"""

from collections import deque
from itertools import pairwise
from math import cos, exp, hypot, sqrt
from statistics import fmean, median, median_low

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.events import SECOND, Height
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_RANGE, MAX_STAMP
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.sensor import Prior, Sensor
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

FIRST_NOISE, LEAST_NOISE = 0.1, 0.015  # m
NOISE_READINGS, FEWEST_READINGS = 100, 10  # that the noise is learnt from
MEDIAN_BEND = 1.652  # of three readings' second difference, over their noise
LASTING, DRIFT_TIME = 2.0, 120.0  # the error's deviation over the noise; and s that it lasts
SURFACE_WALK = 0.03  # m after one second, of the error above anything but the floor
JUMP = 4.0  # standard deviations
UNKNOWN_HEIGHT_STD = 1.0  # m by which ranges alone may have the height wrong, and not know it
TALLEST_FURNITURE, LEAST_STAY = 1.5, 2.0  # m, and s above one surface that is no glitch
SILENT_AFTER = 2 * SECOND
UNUSED_READINGS, LONG_STAY = 200, 30.0  # and s, after which the user is told


class HeightSensor(Sensor[Height]):
    event = Height

    def __init__(self, anchors: AnchorMap, drops: Tally) -> None:
        super().__init__(anchors, drops)
        self._latest: deque[float] = deque(maxlen=NOISE_READINGS)
        self._unused = 0  # readings since the last update
        self.restart()

    def entries(self, dimensions: int) -> int:
        return 1 if dimensions == 3 else 0

    def restart(self) -> None:
        self._updated_at: int | None = None
        self._sees_floor = True
        self._floor_time = self._surface_time = 0.0  # s above the floor, and this other surface
        self._error = 0.0

    def admits(self, reading: Height) -> bool:
        lengths_are_sound = 0 <= reading.std_dev <= MAX_RANGE and 0 <= reading.beam <= MAX_RANGE
        if (
            abs(reading.z) <= MAX_COORDINATE
            and abs(reading.stamp) <= MAX_STAMP
            and lengths_are_sound
        ):
            self._latest.append(reading.z)
            self._unused += 1
            return True
        self._drops.add("bad_height", "a height is not finite, or out of range")
        return False

    def gives_height(self, stamp: int) -> bool:
        if self._updated_at is None or not self._floor_time:
            return False
        return stamp - self._updated_at <= SILENT_AFTER

    def findings(self, settings: Settings) -> dict[str, str]:
        if self._latest and (settings.dimensions == 2 or settings.preset == "paper"):
            return {
                "height_sensor": "the heights are used only with dimensions: 3 and preset: robust"
            }
        if self._unused > UNUSED_READINGS:
            return {"height_sensor": "the heights are not used: no ranges have stamps near theirs"}
        if self._surface_time > LONG_STAY:
            return {
                "height_sensor": f"the heights are {self._error:+.1f} m from the track's, so only "
                "their changes are used: they must be the tag's z in the anchors' frame"
            }
        return {}

    def update(self, prior: Prior, moment: Moment, readings: list[Height]) -> Array:
        if not prior.layout.has_height:
            return np.zeros(prior.shares.shape)
        noise = self._noise()
        lasting = max(LASTING * noise, readings[-1].std_dev)
        height, age, count = _pooled(readings, moment, noise)
        height -= fmean(moment.arms.rises)
        std = hypot(noise / sqrt(count), LEAST_NOISE)
        jacobian = self.jacobian(prior, age)
        self._predict(prior, moment.stamp, lasting)
        if not _fits(prior, height, jacobian, std):
            self._change_surface(prior, height, jacobian, std, lasting)
        innovation = height - prior.bank.mean.dot(jacobian)
        likelihood = prior.bank.measure(jacobian, innovation, std)
        self._error = float((prior.shares * prior.bank.mean[..., prior.block.start]).sum())
        self._updated_at, self._unused = moment.stamp, 0
        return likelihood

    @staticmethod
    def jacobian(prior: Prior, age: float) -> Array:
        """A reading that is `age` seconds old is linear in the state."""
        jacobian = np.zeros(prior.bank.mean.shape[-1])
        jacobian[Z] = jacobian[prior.block] = 1.0
        jacobian[prior.layout.velocity.start + Z] = -age
        return jacobian

    def _noise(self) -> float:
        """From the bends of the latest readings, which neither a climb nor a few jumps affect."""
        if len(self._latest) < FEWEST_READINGS:
            return FIRST_NOISE
        changes = [new - old for old, new in pairwise(self._latest) if new != old]
        bends = [abs(new - old) for old, new in pairwise(changes)]
        return max(median(bends or [0.0]) / MEDIAN_BEND, LEAST_NOISE)

    def _predict(self, prior: Prior, stamp: int, lasting: float) -> None:
        if self._updated_at is None or self._has_found_the_floor():
            prior.bank.add_noise(Z, UNKNOWN_HEIGHT_STD)
            self._return_to_floor(prior, lasting)
            return
        seconds = max(stamp - self._updated_at, 0) / SECOND
        if self._sees_floor:
            self._floor_time += seconds
            prior.bank.redraw(prior.block, 0.0, lasting, kept=exp(-seconds / DRIFT_TIME))
        else:
            self._surface_time += seconds
            prior.bank.add_noise(prior.block.start, SURFACE_WALK * sqrt(seconds))

    def _has_found_the_floor(self) -> bool:
        """This surface is lower than the first and has lasted longer, so that one was a table."""
        is_lower = 0 < self._error < TALLEST_FURNITURE
        return is_lower and self._surface_time > max(self._floor_time, LEAST_STAY)

    def _change_surface(
        self, prior: Prior, height: float, jacobian: Array, std: float, lasting: float
    ) -> None:
        self._return_to_floor(prior, lasting)
        if not _fits(prior, height, jacobian, std):
            miss = float((prior.shares * (height - prior.bank.mean.dot(jacobian))).sum())
            prior.bank.redraw(prior.block, miss, UNKNOWN_HEIGHT_STD)
            self._sees_floor = False

    def _return_to_floor(self, prior: Prior, lasting: float) -> None:
        prior.bank.redraw(prior.block, 0.0, lasting)
        self._sees_floor, self._surface_time = True, 0.0


def _pooled(readings: list[Height], moment: Moment, noise: float) -> tuple[float, float, int]:
    """The mean height and age of those near their median, which share a surface; and how many."""
    roll, pitch = moment.tilt
    lengthened = 1 - cos(roll) * cos(pitch)
    middle = median_low(each.z for each in readings)
    near = [each for each in readings if abs(each.z - middle) <= JUMP * noise]
    height = fmean(each.z - lengthened * each.beam for each in near)
    age = fmean(moment.stamp - each.stamp for each in near) / SECOND
    return height, age, len({each.z for each in near})


def _fits(prior: Prior, height: float, jacobian: Array, std: float) -> bool:
    """By the hypotheses together, as for a step of a link's bias."""
    innovations = height - prior.bank.mean.dot(jacobian)
    variances = (
        stacked.variances(prior.bank.sqrt_covariance.dot(jacobian[:, None]))[..., 0] + std**2
    )
    chances = np.exp(-(innovations**2) / (2 * variances))
    return bool((prior.shares * chances).sum() > exp(-(JUMP**2) / 2))
