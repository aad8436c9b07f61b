"""Fits chosen terms of the range model to a drive of known positions, through blocked links.

range = scale × |tag(t - delay) - anchor| + offset + the anchor's own offset
"""

from math import hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from csrukf_ros.evaluation.calibration.drive import Drive
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.fix import link_costs

MEDIAN_ABS = 0.6745  # of a standard Gaussian
Mask = NDArray[np.bool_]

X, Y, Z, OWN, OFFSET, SCALE, DELAY = range(7)  # the first four repeat for each anchor
PRIOR_STDS = np.array([100.0, 100.0, 1.0, 0.3, 1.0, 0.1, 0.5])
MOST_ROWS = 15_000
BLOCK = 6.0  # s; errors within a block are not independent
NEIGHBOURS = 11  # ranges of a link that tell how likely the middle one is to be blocked
LOW_QUANTILE = 0.08  # of a link's ranges that must be clear for the first fit to find them
LASTING = 0.04  # m; a closer fit than this to clear links is luck
USUAL_OFFSET, USUAL_SHARED = 0.25, 0.5  # m: an anchor's own offset, and the one that all have
WALLED, OPEN = 0.35, 0.55  # shares of clear ranges
MOST_LASTING = 0.07  # m; without a limit, a wide enough scatter would call every link clear
SPIKE, LEAST_SPIKE, SPIKE_REACH = 5.0, 0.15, 31  # deviations, m, and ranges that one marks as NLOS
SURELY = 0.98
ROUNDS = 20


class Fit(NamedTuple):
    """A value that was held has a std of NaN."""

    values: Array
    stds: Array
    range_std: float
    los_share: float
    openness: Array  # by anchor: 0 if it is WALLED, and 1 if it is OPEN


class RangeFit:
    """`given` has each anchor's x, y, z and own offset, and then offset, scale and delay."""

    def __init__(self, drive: Drive, given: Array) -> None:
        stride = len(drive.times) // MOST_ROWS + 1
        drive = drive.where(np.lexsort((drive.times, drive.anchors)))
        self._noise, is_spiky = _scatter(drive)
        self._is_blocked = (drive.is_labelled_nlos | is_spiky)[::stride]
        drive = drive.where(np.arange(0, len(drive.times), stride))
        self.drive = drive = drive._replace(looks=np.minimum(stride * drive.looks, 1.0))
        self.given, self._count = given, len(given) // 4
        self.kinds = np.array([X, Y, Z, OWN] * self._count + [OFFSET, SCALE, DELAY])
        shared = np.broadcast_to(4 * self._count + np.arange(3), (len(drive.ranges), 3))
        self._columns = np.hstack([4 * drive.anchors[:, None] + np.arange(4), shared]).ravel()

    def shortest(self, values: Array, free: Mask) -> Array:
        """Quantile regression. NLOS only lengthens ranges, so the clear ones are the shortest."""
        for _ in range(2 * ROUNDS):
            residuals, jacobian = self._linearize(values)
            sides = np.where(residuals > 0, LOW_QUANTILE, 1 - LOW_QUANTILE) / LASTING
            sides[self._is_blocked & (residuals > 0)] *= 1 - SURELY
            weights = self.drive.looks * sides / np.maximum(np.abs(residuals), 0.01)
            values = self._step(values, free, residuals, jacobian, weights)[0]
        return values

    def clear(self, values: Array, free: Mask) -> Fit:
        """Expectation-maximization over LOS and NLOS, with a Gauss-Newton step each round."""
        drive, std = self.drive, hypot(self._noise, LASTING)
        blocked = np.full(len(drive.ranges), 0.5)
        for _ in range(ROUNDS):
            residuals, jacobian = self._linearize(values)
            clear = link_costs(residuals, np.array(std), self._at_least(blocked))[1]
            blocked = np.clip(uniform_filter1d(1 - clear, NEIGHBOURS), 0.02, 0.98)
            # From the short side, which NLOS cannot widen.
            short = clear * (residuals < 0) * drive.looks
            std = max(float(np.sqrt(short @ residuals**2 / (short.sum() + 1e-9))), 1e-3)
            std = min(std, hypot(self._noise, MOST_LASTING))
            weights = drive.looks * clear / std**2
            values, covariance = self._step(values, free, residuals, jacobian, weights)

        # A sandwich estimate over blocks of time, since errors that last do not average out.
        blocks = np.unique(drive.times // BLOCK, return_inverse=True)[1]
        by_block = sparse.csr_matrix((weights * residuals, (blocks, np.arange(len(blocks)))))
        sandwich = (((by_block @ jacobian).toarray()[:, free] @ covariance) ** 2).sum(axis=0)
        prior = (covariance / PRIOR_STDS[self.kinds[free]]) ** 2
        stds = np.full(len(values), np.nan)
        least = np.diag(covariance) * drive.looks.mean()
        stds[free] = np.sqrt(np.maximum(sandwich + prior.sum(axis=1), least))
        shares = self._sums(clear) / (self._sums(np.ones_like(clear)) + 1e-9)
        openness = np.interp(shares, (WALLED, OPEN), (0, 1))
        return Fit(values, stds, std, float(np.average(clear, weights=drive.looks)), openness)

    def gains(self, simpler: Fit, freer: Fit) -> Array:
        """By how many nats each anchor's ranges prefer the second fit.

        A wall's bias is alike across a room, and some wrong value can always make it look clear.
        So where few ranges are clear, only those count that are too short, which no wall does.
        """
        std = hypot(min(simpler.range_std, freer.range_std), LASTING)
        whole, short = self._costs(simpler.values, std) - self._costs(freer.values, std)
        return np.asarray(short + freer.openness * (whole - short))

    def _costs(self, values: Array, std: float) -> Array:
        """Each anchor's -log likelihood, at its own share of NLOS; and that of shortness alone."""
        drive, residuals, stds = self.drive, self.residuals(values), np.array(std)
        is_open, blocked = ~self._is_blocked, np.full(self._count, 0.5)
        for _ in range(5):
            costs, clear = link_costs(residuals, stds, self._at_least(blocked[drive.anchors]))
            blocked = (self._sums(is_open * (1 - clear)) + 0.5) / (self._sums(is_open) + 1)
        short = link_costs(np.minimum(residuals + std, 0.0), stds, np.array(0.0))[0]
        change = values - self.given
        prior = (change[self.kinds == OWN] / USUAL_OFFSET) ** 2 + (change[-3] / USUAL_SHARED) ** 2
        return np.asarray(np.array([self._sums(costs), self._sums(short)]) + prior / 2)

    def _sums(self, values: Array | Mask) -> Array:
        """By anchor, in looks."""
        return np.bincount(self.drive.anchors, self.drive.looks * values, self._count).astype(float)

    def residuals(self, values: Array) -> Array:
        return self._linearize(values)[0]

    def _at_least(self, blocked: Array) -> Array:
        return np.asarray(np.maximum(blocked, SURELY * self._is_blocked))

    def _linearize(self, values: Array) -> tuple[Array, sparse.csr_matrix]:
        drive, (offset, scale, delay) = self.drive, values[-3:]
        own = values[:-3].reshape(-1, 4)[drive.anchors]
        lines = own[:, :3] - drive.tags + (delay - self.given[-1]) * drive.velocities
        distances = np.linalg.norm(lines, axis=1) + 1e-9
        along, ones = scale * lines / distances[:, None], np.ones_like(distances)
        slopes = np.column_stack([along, ones, ones, distances, (along * drive.velocities).sum(1)])
        entries = slopes.ravel(), self._columns, 7 * np.arange(len(lines) + 1)
        jacobian = sparse.csr_matrix(entries, (len(lines), len(values)))
        return drive.ranges - scale * distances - offset - own[:, OWN], jacobian

    def _step(
        self,
        values: Array,
        free: Mask,
        residuals: Array,
        jacobian: sparse.csr_matrix,
        weights: Array,
    ) -> tuple[Array, Array]:
        stiffness = PRIOR_STDS[self.kinds[free]] ** -2.0
        weighted = (sparse.diags(weights) @ jacobian).T
        information = (weighted @ jacobian).toarray()[np.ix_(free, free)]
        covariance = np.linalg.inv(information + np.diag(stiffness))
        values = values.copy()
        pull = (weighted @ residuals)[free] - stiffness * (values - self.given)[free]
        values[free] += covariance @ pull
        return values, covariance


def _scatter(drive: Drive) -> tuple[float, Mask]:
    """The white noise, and the ranges near a spike. Neither rests on where an anchor is."""
    times, ranges = drive.times, drive.ranges
    share = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2] + 1e-9)).clip(0, 1)
    bends = ranges[1:-1] - (1 - share) * ranges[:-2] - share * ranges[2:]
    noise = float(np.median(np.abs(bends))) / MEDIAN_ABS / 1.5**0.5
    is_spike = ranges - median_filter(ranges, 5) > max(SPIKE * noise, LEAST_SPIKE)
    is_spike[1:-1] &= bends > SPIKE * noise
    return noise, maximum_filter1d(is_spike, SPIKE_REACH)
