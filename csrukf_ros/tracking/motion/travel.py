"""How far each hypothesis has gone. Biases change with distance, and not with time."""

from dataclasses import dataclass

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.by_track import ByTrack

TURN_DISTANCE = 0.5  # m that change a bias as much as a radian does: a wheeled robot shades its tag


@dataclass
class Travel(ByTrack):
    """In metres, by track and mode."""

    since_step: Array
    since_revision: Array  # up to the last step
    slid: Array  # the displacement since the wheels last gripped

    @staticmethod
    def none(tracks: int, modes: int, dimensions: int) -> "Travel":
        shape = tracks, modes
        return Travel(np.zeros(shape), np.zeros(shape), np.zeros((*shape, dimensions)))

    def drive(self, moved: Array, turn: float, grip: Array) -> None:
        """On wheels. `grip` is by mode."""
        self.since_step += np.hypot.reduce(moved, axis=-1) + TURN_DISTANCE * abs(turn)
        self.slid = (1 - grip[:, None]) * (self.slid + moved)

    def glide(self, moved: Array) -> None:
        """With no wheels."""
        self.since_step += np.hypot.reduce(moved, axis=-1)
        self.slid[:] = 0.0

    def end_step(self) -> Array:
        """Returns that step's distances."""
        distances, self.since_step = self.since_step, np.zeros(self.since_step.shape)
        self.since_revision += distances
        return distances

    def start_over(self) -> None:
        """After a revision, or a birth."""
        self.since_step[:] = self.since_revision[:] = 0.0
