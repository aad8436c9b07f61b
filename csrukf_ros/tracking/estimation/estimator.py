"""What the tracker asks of a preset."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, NamedTuple

from csrukf_ros.filtering.csrukf import Csrukf
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import InitialPose3D
from csrukf_ros.tracking.links.atlas import Atlas
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.motion.sensors import MotionSensors
from csrukf_ros.tracking.sensors.sensor import Sensor
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracks.side import Side


class Context(NamedTuple):
    """What outlives an estimator. `counts` tallies the projection's outcomes."""

    motion: MotionSensors
    notes: Tally
    counts: Counter[str]
    atlas: Atlas
    sensors: list[Sensor[Any]]


class Estimator(ABC):
    uses_odometry = False
    sigma_blocks = 2  # of the state, which its sigma points span: the position, and the velocity

    def __init__(self, settings: Settings, context: Context, rig: Rig) -> None:
        self.settings, self.context, self.rig, self.side = settings, context, rig, Side()
        size = self.sigma_blocks * settings.dimensions
        self.filter = Csrukf(settings.eta_alpha, size, settings.dimensions, context.counts)
        self.restart()

    def retune(self, settings: Settings, rig: Rig) -> None:
        """The rig has the same shape as before."""
        self.settings, self.rig = settings, rig
        self.filter.set_spread(settings.eta_alpha)

    def expect_height(self, height: float | None) -> None:
        """Of the state's point at the next start, if it is known."""
        self.side.begin(height)

    @abstractmethod
    def restart(self) -> None:
        """Forget the pose."""

    @abstractmethod
    def guess(self, pose: InitialPose3D) -> None: ...

    @abstractmethod
    def step(self, stamp: int, observations: list[Observation]) -> Estimate | None:
        """One epoch, of one tag, which has each anchor at most once."""

    def predict(self, stamp: int) -> Estimate | None:
        """As `coast`, but the filter stays where it is."""
        return None

    def coast(self, stamp: int) -> Estimate | None:
        """Odometry or the IMU has come, long after the last range."""
        return None

    def learnt(self) -> dict[str, float]:
        return {}
