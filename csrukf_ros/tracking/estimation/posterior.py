"""A square-root belief, and on top of it the priors that it has not counted yet.

A link's lasting error is one draw from its prior at each place, however many ranges are heard
there. So the filter itself (the *cavity*, in expectation propagation's word) holds the ranges and
the priors of places already passed. The present place's priors are multiplied in afresh at each
revision, and can change their mind.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsygv

from csrukf_ros.filtering.csrukf import Belief, correct
from csrukf_ros.filtering.square_root import Array, restore_position_rank, solved, triangular
from csrukf_ros.tracking.models.motion.step import Step


class Posterior(NamedTuple):
    """`mean` is what is published. The cavity has `mean - shift`, and the covariance rowsᵀ rows.

    Between revisions the priors act as one linear measurement: they take the part
    `x @ reader @ response` out of any change x, and leave noise of `leftover` × `response`.
    """

    mean: Array
    shift: Array
    rows: Array
    reader: Array
    response: Array
    leftover: Array

    @staticmethod
    def of(mean: Array, rows: Array) -> "Posterior":
        none = np.zeros((0, len(mean)))
        return Posterior(mean, 0.0 * mean, rows, none.T, none, np.zeros((0, 1)))

    def factor(self, columns: slice | list[int]) -> Array:
        """Rows whose product is the published covariance of some entries."""
        response = self.response[:, columns]
        rows = self.rows[:, columns] - self.rows.dot(self.reader).dot(response)
        return np.concatenate((rows, self.leftover * response))

    def triangle(self, position: slice) -> Array:
        """The position's published factor, as the projection takes it."""
        factor = triangular(self.factor(position))
        restore_position_rank(factor, len(factor))
        return factor

    def vector(self, block: slice) -> complex:
        """The first two entries."""
        return complex(self.mean.item(block.start), self.mean.item(block.start + 1))

    def advanced(self, step: Step) -> "Posterior":
        shared, count, noise = len(step.transition), len(self.rows), step.noise
        first = len(self.response) + 2
        block = np.zeros((first + count + len(noise), len(self.mean)))
        block[0], block[1], block[2:first] = self.mean, self.shift, self.response
        block[first : first + count] = self.rows
        block[:, :shared] = block[:, :shared].dot(step.transition.T)
        block[0, :shared] += step.constant
        block[first + count :, :shared] = noise
        return Posterior(
            block[0], block[1], block[first:], self.reader, block[2:first], self.leftover
        )

    def widened(self, noise: Array) -> "Posterior":
        return self._replace(rows=np.concatenate((self.rows, noise)))

    def compacted(self) -> "Posterior":
        return self._replace(rows=triangular(self.rows))

    def updated(self, slopes: Array, innovations: Array, stds: Array) -> "Posterior":
        """With measurements whose innovations are the cavity's."""
        step, rows = correct(self.rows, self.rows.dot(slopes.T), innovations, stds)
        undone = step.dot(self.reader).dot(self.response)
        return Posterior(self.mean + (step - undone), self.shift - undone, rows, *self[3:])

    def counted(self, entries: list[int], means: Array, stds: Array) -> "Posterior":
        """Move priors into the cavity. The published mean has them already."""
        innovations = means - (self.mean - self.shift)[entries]
        step, rows = correct(self.rows, self.rows[:, entries], innovations, stds)
        return Posterior(self.mean, self.shift - step, rows, *self[3:])

    def cavity(self, entries: slice | list[int]) -> tuple[Array, Array]:
        rows = self.rows[:, entries]
        covariance = rows.T.dot(rows)
        covariance.ravel()[:: len(covariance) + 1] *= 1 + 1e-9  # definite in spite of rounding
        return (self.mean - self.shift)[entries], covariance

    def regression(self, given: slice | list[int], wanted: slice) -> Array:
        """The matrix that maps changes of some entries to the likeliest changes of others."""
        cross = self.rows[:, given].T.dot(self.rows[:, wanted])
        return solved(self.cavity(given)[1], cross)

    def published_at(self, mean: Array) -> "Posterior":
        return self._replace(mean=mean, shift=self.shift + mean - self.mean)

    def redefined(self, entries: slice, added: Array, change: Array) -> "Posterior":
        """With some entries raised by `added` + (x - mean) @ `change`."""
        mean, shift, rows, response = (each.copy() for each in (*self[:3], self.response))
        mean[entries] += added
        for each in (shift, rows, response):
            each[..., entries] += each.dot(change)
        return Posterior(mean, shift, rows, self.reader, response, self.leftover)

    def revised(self, entries: list[int], mean: Array, covariance: Array) -> "Posterior":
        """Publish these moments of some entries. The rest follow by regression."""
        before, spread = self.cavity(entries)
        ratios, axes, failed = dsygv(covariance, spread)
        if failed:  # only absurd input leaves the cavity indefinite
            return self
        response = self.rows[:, entries].dot(axes).T.dot(self.rows)
        shift = (mean - before).dot(axes).dot(response)
        reader = np.zeros((len(self.mean), len(entries)))
        ratios = np.maximum(ratios, 1e-12)
        kept = np.minimum(ratios, 1.0)  # rival hypotheses may span more than the cavity did
        reader[entries] = axes * (1 - kept)
        leftover = np.sqrt(ratios - kept * kept)[:, None]
        return Posterior(
            self.mean - self.shift + shift, shift, self.rows, reader, response, leftover
        )

    def constrained(self, entries: slice, before: Belief, after: Belief) -> "Posterior":
        """Publish what a projection made of some entries. The rest follow by regression."""
        whitening = np.linalg.inv(before.factor)
        gain = whitening.dot(self.factor(entries).dot(whitening).T).dot(self.factor(slice(None)))
        shift = (after.state - before.state).dot(gain)
        read = np.flatnonzero(self.reader.any(axis=1)).tolist() or [*range(entries.stop)]
        rows = self.factor(read)
        old, new = (each.factor.dot(gain[:, read]) for each in (before, after))
        covariance = rows.T.dot(rows) - old.T.dot(old) + new.T.dot(new)
        narrowed = self.revised(read, self.mean[read], covariance)
        return narrowed.published_at(self.mean + shift)

    def renewed(self, entries: slice, means: Array, rows: Array) -> "Posterior":
        """With a new belief of some entries, which knows nothing of the others."""
        mean, shift, old, response = (each.copy() for each in (*self[:3], self.response))
        mean[entries] = means
        shift[entries] = old[:, entries] = response[:, entries] = 0.0
        new = np.zeros((len(rows), len(mean)))
        new[:, entries] = rows
        reader = self.reader.copy()
        reader[entries] = 0.0
        return Posterior(mean, shift, np.concatenate((old, new)), reader, response, self.leftover)

    def extended(self, count: int) -> "Posterior":
        """With room for more entries, which `renewed` must fill."""
        last, first = ((0, 0), (0, count)), ((0, count), (0, 0))
        mean, shift = (np.pad(vector, (0, count)) for vector in self[:2])
        matrices = np.pad(self.rows, last), np.pad(self.reader, first), np.pad(self.response, last)
        return Posterior(mean, shift, *matrices, self.leftover)
