"""What the tracker asks of a preset."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import NamedTuple

from csrukf_ros.filtering.csrukf import Csrukf
from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.tracking.admission.odometry import OdometryTrack
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.estimation.atlas import Atlas
from csrukf_ros.tracking.events import InitialPose, TagMount
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally


class Context(NamedTuple):
    """What outlives an estimator. `counts` tallies the projection's outcomes."""

    odometry: OdometryTrack
    notes: Tally
    counts: Counter[str]
    atlas: Atlas


class Estimator(ABC):
    uses_odometry = False
    sigma_size = 4  # of the state that its sigma points span

    def __init__(self, settings: Settings, context: Context) -> None:
        self.settings, self.context = settings, context
        self.mount = TagMount(0.0, 0.0)
        self.filter = Csrukf(settings.eta_alpha, self.sigma_size)
        self.filter.counts = context.counts
        self.restart()

    def retune(self, settings: Settings) -> None:
        self.settings = settings
        self.filter.sigma = SigmaPoints(self.sigma_size, settings.eta_alpha)

    @abstractmethod
    def restart(self) -> None:
        """Forget the pose."""

    @abstractmethod
    def guess(self, pose: InitialPose) -> None: ...

    @abstractmethod
    def step(self, stamp: int, observations: list[Observation]) -> Estimate | None:
        """One epoch, which has each anchor at most once."""

    def coast(self, stamp: int) -> Estimate | None:
        """Odometry has come, long after the last range."""
        return None

    def learnt(self) -> dict[str, float]:
        return {}
