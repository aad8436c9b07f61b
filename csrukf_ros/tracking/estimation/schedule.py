"""When the costly parts of the filter are due."""

from csrukf_ros.tracking.events import SECOND

STEP_INTERVAL = SECOND // 6  # ranges that come sooner are pooled
LONGEST_WAIT, WAIT_IN_DOUBT = 3 * SECOND, SECOND  # for a revision, or a search for other tracks
PAUSE = 0.6
REVISION_WAY = 0.4  # m between revisions where all links are blocked, and more where fewer are
LEAST_BLOCKED = 0.2


class Schedule:
    """`is_urgent` asks for a revision at the next step, and `is_in_doubt` for more of them."""

    def __init__(self, stamp: int) -> None:
        self._born = self._resumed = self._stepped = self._revised = self._searched = stamp
        self.is_urgent = self.is_in_doubt = False

    def is_step_due(self, stamp: int, blocked: float, is_driven: bool) -> bool:
        """Without wheels, a bias's step passes for motion until it is found, so walls hasten it."""
        haste = 1 + 2 * blocked * (not is_driven)
        return (stamp - self._stepped) * haste >= min((stamp - self._resumed) // 2, STEP_INTERVAL)

    def is_revision_due(self, stamp: int, way: float, blocked: float) -> bool:
        return (
            self.is_urgent
            or stamp - self._revised >= self._wait(stamp)
            or way * (blocked + LEAST_BLOCKED) > REVISION_WAY
        )

    def is_search_due(self, stamp: int) -> bool:
        return stamp - self._searched >= self._wait(stamp)

    def step(self, stamp: int) -> float:
        """Returns the seconds since the last."""
        seconds, self._stepped = (stamp - self._stepped) / SECOND, stamp
        if seconds > PAUSE:
            self._resumed = stamp
        return seconds

    def revise(self, stamp: int) -> float:
        """Returns the seconds since the last."""
        seconds, self._revised = (stamp - self._revised) / SECOND, stamp
        return seconds

    def search(self, stamp: int) -> None:
        self._searched = stamp

    def _wait(self, stamp: int) -> int:
        return self._interval(stamp, WAIT_IN_DOUBT if self.is_in_doubt else LONGEST_WAIT)

    def _interval(self, stamp: int, longest: int) -> int:
        """A young track's ranges still add much, so it waits for at most half its age."""
        return min((stamp - self._born) // 2, longest)
