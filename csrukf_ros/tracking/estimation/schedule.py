"""When the costly parts of the filter are due."""

from csrukf_ros.tracking.events import SECOND

STEP_INTERVAL = SECOND // 6  # ranges that come sooner are pooled
WALL_HASTE = 2.0  # more steps in that time, where all links are blocked and there are no wheels
PAUSE = 0.6  # s without a step, after which the position is to be found again
LONGEST_WAIT, WAIT_IN_DOUBT = 3 * SECOND, SECOND  # for a revision, or a search for other tracks
REVISION_DISTANCE = 0.4  # m between revisions where all links are blocked, and more where fewer are
LEAST_BLOCKED = 0.2


class Schedule:
    """A young track's ranges still add much, so it waits for at most half its age."""

    def __init__(self, stamp: int) -> None:
        self._born = self._resumed = self._stepped = self._revised = self._searched = stamp
        self._is_urgent = self._is_in_doubt = False

    def is_step_due(self, stamp: int, blocked: float, is_driven: bool) -> bool:
        interval: float = min((stamp - self._resumed) // 2, STEP_INTERVAL)
        if not is_driven:  # a bias's step then passes for motion until it is found
            interval /= 1 + WALL_HASTE * blocked
        return stamp - self._stepped >= interval

    def is_revision_due(self, stamp: int, distance: float, blocked: float) -> bool:
        return (
            self._is_urgent
            or stamp - self._revised >= self._wait(stamp)
            or distance * (blocked + LEAST_BLOCKED) > REVISION_DISTANCE
        )

    def is_search_due(self, stamp: int) -> bool:
        return stamp - self._searched >= self._wait(stamp)

    def ask_for_revision(self) -> None:
        """At the next step."""
        self._is_urgent = True

    def set_in_doubt(self, is_in_doubt: bool) -> None:
        self._is_in_doubt = is_in_doubt

    def step(self, stamp: int) -> float:
        """Returns the seconds since the last."""
        seconds, self._stepped = (stamp - self._stepped) / SECOND, stamp
        if seconds > PAUSE:
            self._resumed = stamp
        return seconds

    def revise(self, stamp: int) -> float:
        """Returns the seconds since the last."""
        seconds, self._revised = (stamp - self._revised) / SECOND, stamp
        self._is_urgent = False
        return seconds

    def search(self, stamp: int) -> None:
        self._searched = stamp

    def _wait(self, stamp: int) -> int:
        return min((stamp - self._born) // 2, WAIT_IN_DOUBT if self._is_in_doubt else LONGEST_WAIT)
