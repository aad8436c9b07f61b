"""How single ranges scatter around their link's lasting error.

A range is ordinary (Gaussian), a spike (long by an exponential amount, as when the direct path is
missed), wild, or the first after a step in the lasting error, which the next ranges confirm.
"""

from math import erfc, exp, pi, sqrt
from typing import NamedTuple

SPIKE_SHARE, SPIKE_SIZE = 0.03, 10.0  # before any is seen; the size is in range_std
LEAST_SHARE = 0.002  # of spikes, and of ordinary ranges
SPIKE_TAIL = 0.1  # share of spikes that may be far above their mean
SPIKY = 0.5  # share of spikes above which the link is blocked, whatever its lasting error
BURST = 0.4  # the chance that a passer-by's spike is followed by another
WILD_SHARE, WILD_SIZE = 0.003, 1.0  # m
STEP_SIZE = 0.4  # m, a typical change as a link enters or leaves a wall
MANOEUVRE_SHARE, MANOEUVRE_VARIANCE = 0.05, 9.0  # of predictions that are this much worse
NOISE_RATE, SHARE_RATE, SIZE_RATE = 0.02, 0.005, 0.01  # per range, once settled
SPIKES_TO_KNOW_SIZE = 20
EXPECTED, RARE = 2.0, 0.02  # deviations within which a range is ordinary, if others are this rare
PLAIN_SPIKE = 4.0  # standard deviations
_FAR_BELOW = -8.0  # standard deviations, at which Φ has no digits left
_PEAK, _SQRT_HALF = 1 / sqrt(2 * pi), sqrt(0.5)


def normal(value: float, variance: float) -> float:
    return _PEAK * exp(-0.5 * value * value / variance) / sqrt(variance)


def step_density(change: float, size: float = STEP_SIZE) -> float:
    return size * size / (size + abs(change)) ** 3


class Outlook(NamedTuple):
    """What is expected of a range. All but `step_prior` and `walled` are variances."""

    predicted: float
    least_white: float
    step_prior: float
    ramp: float  # by which a step may go on growing until the next range
    walled: float  # the share of the site's links that walls block


class Weight(NamedTuple):
    """The innovation and noise with which a Kalman update matches the posterior's moments."""

    innovation: float
    std: float
    is_step: bool = False
    is_spike: bool = False


class Scatter:
    """One link's white noise and spikes, learnt by online expectation-maximization."""

    def __init__(self, noise: float, range_std: float) -> None:
        self.variance = noise * noise
        self.spike_share, self._spike_size = SPIKE_SHARE, SPIKE_SIZE * range_std
        self._ranges = self._spikes = 0.0
        self._step_chance = self._last_innovation = self._last_spike = 0.0

    def take_all_as_spikes(self, size: float) -> None:
        """Raw ranges show this sooner than innovations can, whose level may be wrong."""
        if self.spike_share < SPIKY or self._spikes < SPIKES_TO_KNOW_SIZE:
            self._spike_size = size
        self.spike_share, self.variance = 1 - LEAST_SHARE, 0.0

    def take_spikes_as_a_level(self) -> None:
        self.spike_share = SPIKE_SHARE

    def weigh(self, innovation: float, outlook: Outlook, one_sided: bool) -> Weight:
        predicted, least, step_prior, ramp, walled = outlook
        white = self.variance if self.variance > least else least
        total, distance = predicted + white, abs(innovation)
        doubt = self.spike_share + self._last_spike + self._step_chance
        if doubt < RARE and distance * distance < EXPECTED**2 * total:  # as for most ranges
            self._last_innovation, self._last_spike, self._step_chance = innovation, 0.0, 0.0
            self._learn(innovation, white, total, 1.0, 0.0)
            return Weight(innovation, sqrt(white))
        spread, size, share = sqrt(total), self._spike_size, self.spike_share
        share += (1 - share) * BURST * self._last_spike * (1 - walled)

        ordinary = (1 - MANOEUVRE_SHARE) * normal(innovation, total)
        ordinary += MANOEUVRE_SHARE * normal(innovation, white + MANOEUVRE_VARIANCE * predicted)
        ordinary *= 1 - share
        z = innovation / spread - spread / size
        above = 0.5 * erfc(-z * _SQRT_HALF)
        body = exp((0.5 * total / size - innovation) / size) / size if z > _FAR_BELOW else 0.0
        tail = size / (size + distance) ** 2
        spike = share * above * ((1 - SPIKE_TAIL) * body + SPIKE_TAIL * tail)
        wide = WILD_SIZE + 3 * spread
        wild = WILD_SHARE * 0.5 * wide / (wide + distance) ** 2
        step = step_prior * step_density(innovation, STEP_SIZE + spread)
        everything = ordinary + spike + wild + step

        stepped = self._chance_of_step(innovation, white, predicted, ramp, everything)
        if stepped > 0.5:
            self._step_chance = self._last_spike = 0.0
            return Weight(innovation, sqrt(white), is_step=True)
        if distance < STEP_SIZE + PLAIN_SPIKE * spread:
            stepped = 0.0  # a small miss that lasts is likelier the prediction's own
        self._step_chance = min(stepped + step / everything, 0.99)
        ordinary, self._last_spike = ordinary / everything, (spike := spike / everything)
        self._learn(innovation, white, total, ordinary, spike)

        # If -log p has slope g and curvature h, the update takes g/h with noise 1/h - predicted.
        curvature = ordinary / total
        slope = curvature * innovation
        if one_sided and z > _FAR_BELOW:
            mills = _PEAK * exp(-0.5 * z * z) / above
            slope += spike * (1 / size - mills / spread)
            curvature += spike * mills * (z + mills) / total
        curvature += 1e-9 / total
        noise = 1 / curvature - predicted
        is_spike = spike > 0.5 and innovation > PLAIN_SPIKE * spread
        return Weight(slope / curvature, sqrt(noise if noise > white else white), False, is_spike)

    def _chance_of_step(
        self, innovation: float, white: float, predicted: float, ramp: float, otherwise: float
    ) -> float:
        """That the last ranges were no outliers but a new level, given this one."""
        change, self._last_innovation = innovation - self._last_innovation, innovation
        steady, chance = 2 * white + min(predicted, white), self._step_chance
        if chance * chance < 1e-3 * steady * otherwise * otherwise:
            return 0.0  # as nearly always, and not worth the exponentials
        if_step = chance * (normal(change, steady) + normal(change, steady + ramp)) / 2
        return if_step / (if_step + (1 - chance) * otherwise)

    def _learn(
        self, innovation: float, white: float, total: float, ordinary: float, spike: float
    ) -> None:
        self._ranges += 1
        share = self.spike_share
        share += (SHARE_RATE + 1 / (self._ranges + 10)) * (spike - share)
        self.spike_share = max(LEAST_SHARE, min(1 - LEAST_SHARE, share))
        if spike > 0.01:
            self._spikes += spike
            seen = min(max(innovation, 3 * sqrt(white)), 6 * self._spike_size)
            rate = spike * (SIZE_RATE + 1 / (self._spikes + 2))
            self._spike_size += rate * (seen - self._spike_size)
        excess = min(innovation * innovation / total, 9.0) - 1
        rate = (NOISE_RATE + 1 / (self._ranges + 2)) * ordinary * white / total
        self.variance = white * (1 + rate * excess)
