"""The Gaussians of the sum."""

from dataclasses import dataclass

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.by_track import ByTrack

Entries = Index | slice  # of the state


@dataclass
class Bank(ByTrack):
    """A square-root filter for each track and mode.

    The covariance is `sqrt_covariance`ᵀ `sqrt_covariance`. Noise adds rows, until `compact`.
    """

    mean: Array  # [track, mode, entry]
    sqrt_covariance: Array  # [track, mode, row, entry]

    @staticmethod
    def at_zero(tracks: int, modes: int, stds: Array) -> "Bank":
        root = np.tile(np.diag(stds), (tracks, modes, 1, 1))
        return Bank(np.zeros((tracks, modes, len(stds))), root)

    def covariance(self, entries: Entries) -> Array:
        return stacked.covariance(self.sqrt_covariance[..., entries])

    def joined(self, other: "Bank") -> "Bank":
        rows = max(self.sqrt_covariance.shape[2], other.sqrt_covariance.shape[2])
        roots = [each._padded(rows - each.sqrt_covariance.shape[2]) for each in (self, other)]
        return Bank(np.concatenate((self.mean, other.mean)), np.concatenate(roots))

    def predict(self, entries: slice, transition: Array, constant: Array, noise: Array) -> None:
        """x' = `transition` x + `constant` + the sum of independent rows of `noise`."""
        transposed, rows = transition.swapaxes(-1, -2), self.sqrt_covariance.shape[2]
        root = self._padded(noise.shape[-2])
        root[:, :, :rows, entries] = self.sqrt_covariance[..., entries] @ transposed
        root[:, :, rows:, entries] = noise
        self.mean[..., entries] = stacked.times(self.mean[..., entries], transposed) + constant
        self.sqrt_covariance = root

    def update(
        self, deviations: Array, innovations: Array, stds: Array, sign: float = 1.0
    ) -> Array:
        """As `stacked.update`. Returns each filter's log likelihood."""
        updated = stacked.update(self.sqrt_covariance, deviations, innovations, stds, sign)
        self.mean = self.mean + updated.step
        self.sqrt_covariance = updated.sqrt_covariance
        return updated.log_likelihood

    def measure(self, jacobian: Array, innovation: Array, std: Array | float) -> Array:
        """`update` with one number. Its `jacobian` is by entry, or by track, mode and entry."""
        deviations = self.sqrt_covariance @ jacobian[..., None]
        return self.update(deviations, innovation[..., None], np.asarray(std)[..., None])

    def add_noise(self, entry: int, std: Array | float) -> None:
        self.sqrt_covariance = self._padded(1)
        self.sqrt_covariance[:, :, -1, entry] = std

    def redraw(
        self, entries: Entries, mean: Array | float, std: Array | float, kept: Array | float = 0.0
    ) -> None:
        """Draw some entries afresh from N(`mean`, `std`²), but for a correlation of `kept`."""
        entries = np.arange(self.mean.shape[-1])[entries]
        factors = np.ones(self.mean.shape)
        factors[..., entries] = kept
        rows = self.sqrt_covariance.shape[2]
        root = self._padded(len(entries))
        root *= factors[:, :, None]
        root[:, :, rows + np.arange(len(entries)), entries] = std * np.sqrt(1 - kept * kept)
        self.mean[..., entries] = mean + kept * (self.mean[..., entries] - mean)
        self.sqrt_covariance = root

    def shift(self, entries: Entries, change: Array) -> None:
        self.mean[..., entries] += change

    def redefine(self, entries: Entries, jacobian: Array, about: Array) -> None:
        """Add (x − `about`) `jacobian` to some entries, where x is the whole state."""
        self.mean[..., entries] += stacked.times(self.mean - about, jacobian)
        self.sqrt_covariance[..., entries] += self.sqrt_covariance @ jacobian

    def append_entries(self, count: int) -> None:
        """They are exactly zero."""
        self.mean = np.pad(self.mean, ((0, 0), (0, 0), (0, count)))
        self.sqrt_covariance = np.pad(self.sqrt_covariance, ((0, 0), (0, 0), (0, 0), (0, count)))

    def compact(self) -> None:
        self.sqrt_covariance = stacked.compacted(self.sqrt_covariance)

    def _padded(self, count: int) -> Array:
        """A copy of the root, with more rows of zeros."""
        tracks, modes, rows, size = self.sqrt_covariance.shape
        root = np.zeros((tracks, modes, rows + count, size))
        root[:, :, :rows] = self.sqrt_covariance
        return root
