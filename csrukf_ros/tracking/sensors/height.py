"""The tag's height, from a rangefinder that points down or from a barometer.

    reading = the tag's z + drift + depth + noise

The drift and the depth are in the state. The depth is how far the surface that the sensor sees is
under the floor: zero, or negative above a table. When the readings jump, that surface has changed.
The depth then begins anew, so that the height goes on unbroken.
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
from csrukf_ros.tracking.models.ranges import MEDIAN_ABS, normal_density
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.sensor import Prior, Sensor
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

FIRST_NOISE, LEAST_NOISE, MOST_NOISE = 0.1, 0.015, 0.5  # m
NOISE_READINGS, FEWEST_READINGS = 100, 10  # that the noise is learnt from
SECOND_DIFFERENCE = MEDIAN_ABS * sqrt(6)  # its median size, for white noise of one
DRIFT_OVER_NOISE, DRIFT_TIME = 2.0, 120.0  # and s that it lasts
SURFACE_WALK = 0.02  # m after one second, of the depth of anything but the floor
JUMP_DENSITY = 0.01  # per m: one step in fifty is at an edge, of up to a metre either way
SAME_SURFACE, LIKE_THE_FLOOR = 4.0, 2.0  # times the noise; and standard deviations of the depth
UNKNOWN_HEIGHT_STD = 1.0  # m by which ranges alone may have the height wrong, and not know it
TALLEST_FURNITURE, LARGEST_MISS = 1.5, 4.0  # m; heights that miss by more are in another frame
LONGEST_GLITCH, LEAST_STAY = 1.0, 2.0  # s; the second is above a surface that may be the floor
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
        return 2 if dimensions == 3 else 0

    def restart(self) -> None:
        self._updated_at: int | None = None
        self._sees_floor = True
        self._floor_time = self._surface_time = 0.0  # s above the floor, and this other surface
        self._depth = 0.0

    def hear(self, reading: Height) -> bool:
        is_kept = super().hear(reading)
        if is_kept:
            self._latest.append(reading.z)
            self._unused += 1
        return is_kept

    def admits(self, reading: Height) -> bool:
        is_placed = abs(reading.z) <= MAX_COORDINATE and abs(reading.stamp) <= MAX_STAMP
        if is_placed and 0 <= reading.std_dev <= MAX_RANGE and 0 <= reading.beam <= MAX_RANGE:
            return True
        self._drops.add("bad_height", "a height is not finite, or out of range")
        return False

    def gives_height(self, stamp: int) -> bool:
        if self._updated_at is None or self._floor_time < LONGEST_GLITCH:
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
                "height_sensor": f"the heights are {self._depth:+.1f} m from the track's, so only "
                "their changes are used: they must be the tag's z in the anchors' frame"
            }
        return {}

    def update(self, prior: Prior, moment: Moment, readings: list[Height]) -> Array:
        if not prior.layout.has_height:
            return np.zeros(prior.shares.shape)
        noise = self._noise()
        drift_std = max(DRIFT_OVER_NOISE * noise, readings[-1].std_dev)
        height, age, count = _pooled(readings, moment, noise)
        height -= fmean(moment.arms.rises)
        std = hypot(noise / sqrt(count), LEAST_NOISE)
        jacobian = self.jacobian(prior, age)
        if self._updated_at is None or self._has_found_the_floor():
            self._take_for_the_floor(prior, drift_std)
        else:
            self._predict(prior, max(moment.stamp - self._updated_at, 0) / SECOND, drift_std)
        if not self._sees_floor and self._may_be_the_floor(prior):
            self._settle_on_floor(prior)
        if not _fits(prior, height, jacobian, std):
            self._change_surface(prior, height, jacobian, std)
        innovation = height - prior.bank.mean.dot(jacobian)
        likelihood = prior.bank.measure(jacobian, innovation, std)
        self._depth = float((prior.shares[..., None] * prior.bank.mean[..., _depth(prior)]).sum())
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
        """From the readings' second differences, which neither a climb nor a few jumps affect."""
        if len(self._latest) < FEWEST_READINGS:
            return FIRST_NOISE
        changes = [new - old for old, new in pairwise(self._latest) if new != old]
        if len(changes) < FEWEST_READINGS:  # it is steady, and those are jumps
            return LEAST_NOISE
        usual = median(abs(new - old) for old, new in pairwise(changes))
        return min(max(usual / SECOND_DIFFERENCE, LEAST_NOISE), MOST_NOISE)

    def _predict(self, prior: Prior, seconds: float, drift_std: float) -> None:
        prior.bank.redraw(_drift(prior), 0.0, drift_std, kept=exp(-seconds / DRIFT_TIME))
        if self._sees_floor:
            self._floor_time += seconds
        else:
            self._surface_time += seconds
            prior.bank.add_noise(_depth(prior).start, SURFACE_WALK * sqrt(seconds))

    def _take_for_the_floor(self, prior: Prior, drift_std: float) -> None:
        """The next reading will then give the height, whatever the ranges had made of it."""
        prior.bank.add_noise(Z, UNKNOWN_HEIGHT_STD)
        prior.bank.redraw(_drift(prior), 0.0, drift_std)
        self._return_to_floor(prior)

    def _may_be_the_floor(self, prior: Prior) -> bool:
        variance = (prior.shares * prior.bank.covariance(_depth(prior))[..., 0, 0]).sum()
        return abs(self._depth) < LIKE_THE_FLOOR * sqrt(variance)

    def _has_found_the_floor(self) -> bool:
        """This surface has lasted longer than the first, which was a glitch or a table."""
        if self._surface_time <= max(self._floor_time, LEAST_STAY):
            return False
        if self._floor_time < LONGEST_GLITCH:
            return abs(self._depth) < LARGEST_MISS
        return 0 < self._depth < TALLEST_FURNITURE

    def _change_surface(self, prior: Prior, height: float, jacobian: Array, std: float) -> None:
        self._return_to_floor(prior)
        if not _fits(prior, height, jacobian, std):
            miss = float((prior.shares * (height - prior.bank.mean.dot(jacobian))).sum())
            prior.bank.redraw(_depth(prior), miss, UNKNOWN_HEIGHT_STD)
            self._sees_floor = False

    def _settle_on_floor(self, prior: Prior) -> None:
        """The depth turns out to be zero, which corrects the height too."""
        jacobian = np.zeros(prior.bank.mean.shape[-1])
        jacobian[_depth(prior)] = 1.0
        prior.bank.measure(jacobian, -prior.bank.mean.dot(jacobian), LEAST_NOISE)
        self._return_to_floor(prior)

    def _return_to_floor(self, prior: Prior) -> None:
        prior.bank.redraw(_depth(prior), 0.0, 0.0)
        self._sees_floor, self._surface_time = True, 0.0


def _drift(prior: Prior) -> slice:
    return slice(prior.block.start, prior.block.start + 1)


def _depth(prior: Prior) -> slice:
    return slice(prior.block.start + 1, prior.block.stop)


def _pooled(readings: list[Height], moment: Moment, noise: float) -> tuple[float, float, int]:
    """The mean height and age of those near their median, and how many of them are no repeats."""
    roll, pitch = moment.tilt
    lengthened = 1 - cos(roll) * cos(pitch)
    middle = median_low(each.z for each in readings)
    near = [each for each in readings if abs(each.z - middle) <= SAME_SURFACE * noise]
    height = fmean(each.z - lengthened * each.beam for each in near)
    age = fmean(moment.stamp - each.stamp for each in near) / SECOND
    return height, age, len({each.z for each in near})


def _fits(prior: Prior, height: float, jacobian: Array, std: float) -> bool:
    """Better than a new surface does. The hypotheses decide together, as on a step of a bias."""
    innovations = height - prior.bank.mean.dot(jacobian)
    predicted = stacked.variances(prior.bank.sqrt_covariance.dot(jacobian[:, None]))[..., 0]
    return bool(
        (prior.shares * normal_density(innovations, predicted + std**2)).sum() > JUMP_DENSITY
    )
