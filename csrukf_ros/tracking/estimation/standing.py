"""How far a track can be trusted."""

from csrukf_ros.tracking.estimate import State, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.link import RECENT
from csrukf_ros.tracking.settings import Settings

CONTRADICTED = SECOND
PRECISE = 0.5  # m, within which blocked links do as well as clear ones


class Standing:
    def __init__(self, stamp: int, dimensions: int) -> None:
        self._needed = dimensions + 1  # links, to fix a position
        self.used_at = stamp  # when a range last counted
        self.is_plain = False  # whether enough links are heard, and all are clear
        self._clear = self._usable = 0
        self._contradicted_since: int | None = None

    @property
    def is_contradicted(self) -> bool:
        """Whether a range is too short for the position, and too few others confirm it."""
        return self._contradicted_since is not None

    def take_stock(self, stamp: int, verdicts: list[Verdict]) -> None:
        self._clear, short = verdicts.count(Verdict.LOS), verdicts.count(Verdict.SHORT)
        self._usable, self.is_plain = (
            len(verdicts) - short,
            self._clear == len(verdicts) >= self._needed,
        )
        if not short or self._clear >= self._needed:
            self._contradicted_since = None
        elif self._contradicted_since is None:
            self._contradicted_since = stamp

    def state(self, stamp: int, std: float, has_rival: bool, settings: Settings) -> State:
        """`std` is the position's, along its worst axis."""
        since, unused = self._contradicted_since, stamp - self.used_at
        if (
            std > settings.lost_std
            or unused > settings.lost_timeout * SECOND
            or (since is not None and stamp - since >= CONTRADICTED)
        ):
            return State.LOST
        is_fixed = self._clear >= self._needed or (self._usable >= self._needed and std < PRECISE)
        return State.TRACKING if is_fixed and not has_rival and unused <= RECENT else State.DEGRADED
