"""A whole recording's odometry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index


class Wheels(NamedTuple):
    """A row a sample, with `places` as x + iy. There is no gap within one of the `runs`."""

    times: Array
    places: Array
    yaws: Array
    runs: Index

    @staticmethod
    def joined(parts: Sequence["Wheels"]) -> "Wheels":
        times, places, yaws, runs = map(np.concatenate, zip(*parts, strict=True))
        owners = np.repeat(np.arange(len(parts)), [len(part.times) for part in parts])
        is_new = (np.diff(runs, prepend=-1) != 0) | (np.diff(owners, prepend=-1) != 0)
        return Wheels(times, places, yaws, is_new.cumsum())

    def at(self, times: Array) -> tuple[Array, Array]:
        """The places and yaws, which are zero if there is no odometry."""
        if not len(self.times):
            return np.zeros(len(times), complex), np.zeros(len(times))
        return np.interp(times, self.times, self.places), np.interp(times, self.times, self.yaws)

    def runs_at(self, times: Array) -> Index:
        """With -1 in the gaps."""
        runs = np.concatenate(([-1], self.runs, [-1]))
        before = runs[np.searchsorted(self.times, times, "right")]
        after = runs[np.searchsorted(self.times, times, "left") + 1]
        return np.where(before == after, before, -1)
