"""What the filter asks of a measurement that is not a range. `kinds.py` lists those there are."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Generic, NamedTuple, Protocol, TypeVar

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

OLDEST = SECOND // 2  # that a reading may be, at the step that takes it
READINGS_KEPT = 1000  # while they wait for ranges that lag


class Stamped(Protocol):
    @property
    def stamp(self) -> int: ...


Reading = TypeVar("Reading", bound=Stamped)


class Prior(NamedTuple):
    """What a sensor is to update. Arrays are by track and mode."""

    bank: Bank
    shares: Array  # the chance of each hypothesis
    layout: Layout
    block: slice  # the sensor's own entries of the state


class Sensor(ABC, Generic[Reading]):
    """Keeps one kind of event until the filter's next step, and then updates it with them."""

    event: type[Reading]

    def __init__(self, anchors: AnchorMap, drops: Tally) -> None:
        self._anchors, self._drops = anchors, drops
        self._waiting: deque[Reading] = deque(maxlen=READINGS_KEPT)

    def hear(self, reading: Reading) -> bool:
        """Whether it is kept."""
        if not self.admits(reading):
            return False
        self._waiting.append(reading)
        return True

    def take(self, stamp: int) -> list[Reading]:
        """The readings for a step at `stamp`. Each is given once."""
        if not self._waiting:
            return []
        due = [each for each in self._waiting if stamp - OLDEST <= each.stamp <= stamp]
        self._waiting = deque((each for each in self._waiting if each.stamp > stamp), READINGS_KEPT)
        return due

    @abstractmethod
    def admits(self, reading: Reading) -> bool:
        """Whether it is sound. One that is not is counted in `_drops`."""

    @abstractmethod
    def update(self, prior: Prior, moment: Moment, readings: list[Reading]) -> Array:
        """Correct the bank with `Bank.measure`. Returns each hypothesis's log likelihood.

        That believes every reading, so outliers are to be dealt with here.
        """

    def entries(self, dimensions: int) -> int:
        """How many it needs of its own in the state."""
        return 0

    def restart(self) -> None:
        """The tracks have begun from nothing."""
        return

    def gives_height(self, stamp: int) -> bool:
        """Whether it now tells above level anchors from below them."""
        return False

    def findings(self, settings: Settings) -> dict[str, str]:
        """What the user should be told."""
        return {}
