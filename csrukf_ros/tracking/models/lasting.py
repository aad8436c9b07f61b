"""A link's lasting error: it changes with place, and hardly with time."""

from math import exp, log, sqrt
from statistics import median
from typing import NamedTuple

from csrukf_ros.tracking.models.antenna import Antenna
from csrukf_ros.tracking.models.scatter import normal

PLACE_LENGTH = 6.0  # m of travel after which a link's error counts as a new draw from its prior
UNKNOWN_BIAS_STD = 2.0  # m, wide enough to leave the shape to the site's prior
# Random walks, each a standard deviation after one metre or one second.
BLOCKED_PER_METRE = 0.08  # m; a clear link's is its antenna's
GROWTH_PER_METRE, LARGEST_BIAS = 0.3, 3.0  # as a share of the bias, up to this many metres
STILL_PER_SECOND, PERSON_PER_SECOND = 0.003, 0.06  # m
STEPS_PER_METRE, STEPS_PER_SECOND = 0.7, 0.03  # where every link is blocked; anywhere
# Evidence, in nats, that a wall blocks the link. It fades over ODDS_LENGTH metres.
SPIKE_ODDS, STEP_UP_ODDS, MOST_WINDOW_ODDS, MOST_ODDS, ODDS_LENGTH = 1.5, 2.0, 2.0, 3.0, 4.0
# And that someone moves in the way of a tag at rest.
PERSON_SHARE, PERSON_STEP_ODDS, MOST_PERSON_ODDS, PERSON_LENGTH = 0.03, 4.0, 9.0, 0.5
OVERLAP = 0.5  # the weight of one window's evidence, which its neighbours share
STEADY_TO_BE_OFFSET, MOST_STEADINESS = 4.0, 7.0  # nats
LARGEST_OFFSET = 1.0  # m by which cheap anchors' antenna delays differ
WINDOWS_KEPT = 10
STILL = 0.005  # m in a window
COARSEST_DRIFT = 0.08  # m; a noisier link cannot show that the tag is at rest


class Level(NamedTuple):
    """A link's median residual and range over one window, their variance, and the tag's travel."""

    residual: float
    range: float
    variance: float
    travel: float


class Change(NamedTuple):
    """From one window to the next. `variance` is what the link's own error would add to `noise`."""

    residual: float
    range: float
    noise: float
    variance: float


class LastingError:
    """What the error's changes say of the link. Its size is for the site's prior to judge."""

    def __init__(self, antenna: Antenna) -> None:
        self._clear_per_metre = antenna.wander**2
        self.wall_odds = 0.0
        self.person = 0.0  # the odds of a passer-by, as against a link that is as the site has it
        self.bias, self.blocked = 0.0, 0.5  # as last revised
        self._person_odds = self._steadiness = self._revised_by = 0.0
        self._residuals: list[float] = []
        self._ranges: list[float] = []
        self._levels: list[Level] = []
        self._smooth_windows = 0
        self._is_still = True

    @property
    def may_be_offset(self) -> bool:
        """No wall's bias stays the same over metres."""
        return self._steadiness > STEADY_TO_BE_OFFSET and abs(self.bias) < LARGEST_OFFSET

    def wander(self, travel: float, seconds: float) -> float:
        """The variance of its change, steps aside."""
        blocked = self.blocked
        per_metre = (1 - blocked) * self._clear_per_metre + blocked * self._blocked_per_metre()
        restless = blocked * self.person / (1 + self.person) * PERSON_PER_SECOND**2
        return per_metre * travel + (STILL_PER_SECOND**2 + restless) * seconds

    def note(self, residual: float, length: float) -> None:
        self._residuals.append(residual - self._revised_by)
        self._ranges.append(length)

    def note_revision(self, change: float) -> None:
        """The estimate of the error has changed, though the error has not."""
        self._revised_by += change

    def note_spike(self) -> None:
        self.wall_odds = min(self.wall_odds + SPIKE_ODDS, MOST_ODDS)
        self._steadiness = max(self._steadiness - MOST_WINDOW_ODDS, 0.0)

    def note_step(self, change: float) -> None:
        if self._is_still:
            self._weigh_person(PERSON_STEP_ODDS * (change > 0))
        else:
            self.wall_odds = STEP_UP_ODDS if change > 0 else min(self.wall_odds, 0.0)
        self.blocked, self._steadiness, self._smooth_windows = max(self.blocked, 0.5), 0.0, 0

    def note_slip(self) -> None:
        """What looked like the link's own changes was the tag's motion."""
        self.wall_odds = min(self.wall_odds, 0.0)

    def note_drift(self, drift: float) -> None:
        """The other links say that the tag stood still."""
        if_still = 0.97 * normal(drift, 1.0) + 0.03 * normal(drift, 6.0)
        if_person = 0.5 * normal(drift, 2.0) + 0.5 * normal(drift, 25.0)
        self._weigh_person(OVERLAP * min(log((if_person + 1e-9) / (if_still + 1e-9)), MOST_ODDS))

    def drift(self) -> float | None:
        """The raw range's change over the last windows, in standard deviations of its noise."""
        if len(self._levels) < 3:
            return None
        first, last = self._levels[0], self._levels[-1]
        std = sqrt(first.variance + last.variance + STILL**2)
        return (last.range - first.range) / std if std < COARSEST_DRIFT else None

    def close_window(self, travel: float, white: float) -> Change | None:
        if not self._residuals:
            self._levels.clear()
            return None
        variance = 1.4 * white / len(self._residuals)  # of the median of a few
        now = Level(median(self._residuals), median(self._ranges), variance, travel)
        self._residuals, self._ranges = [], []
        self._levels = levels = [*self._levels[1 - WINDOWS_KEPT :], now]
        self._smooth_windows += 1
        if len(levels) < 2:
            return None
        before, moved = levels[-2], travel - levels[-2].travel
        self._is_still = moved < STILL
        if not self._is_still:  # at rest, a wall is as steady as open air
            self.wall_odds *= exp(-moved / ODDS_LENGTH)
            self._weigh_person(self._person_odds * (exp(-moved / PERSON_LENGTH) - 1))
            if self._smooth_windows > 3 and len(levels) > 2:
                self._weigh_steadiness(levels[-3], now)
        changes = now.residual - before.residual, now.range - before.range
        return Change(*changes, now.variance + before.variance, self.wander(moved, 1.0))

    def _weigh_person(self, odds: float) -> None:
        self._person_odds = max(0.0, min(MOST_PERSON_ODDS, self._person_odds + odds))
        self.person = PERSON_SHARE * (exp(self._person_odds) - 1)

    def _weigh_steadiness(self, before: Level, now: Level) -> None:
        change, travel = now.residual - before.residual, now.travel - before.travel
        noise = before.variance + now.variance + 0.01**2
        clear, rough = noise + self._clear_per_metre * travel, self._blocked_per_metre() * travel
        if_clear = 0.95 * normal(change, clear) + 0.05 * normal(change, 6 * clear)
        if_blocked = 0.45 * (normal(change, noise + 0.2 * rough) + normal(change, noise + rough))
        if_blocked += 0.1 * normal(change, 4 * (noise + rough) + 0.1**2)
        odds = min(log((if_blocked + 1e-9) / (if_clear + 1e-9)), MOST_WINDOW_ODDS)
        self.wall_odds = max(-MOST_ODDS, min(MOST_ODDS, self.wall_odds + OVERLAP * odds))
        self._steadiness = max(0.0, min(MOST_STEADINESS, self._steadiness - odds / 2))

    def _blocked_per_metre(self) -> float:
        return BLOCKED_PER_METRE**2 + (GROWTH_PER_METRE * min(abs(self.bias), LARGEST_BIAS)) ** 2
