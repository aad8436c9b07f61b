"""A link that has a place in the state."""

from math import hypot, sqrt
from typing import NamedTuple

from csrukf_ros.tracking.estimate import LinkReport, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.antenna import Antenna
from csrukf_ros.tracking.models.lasting import STEPS_PER_METRE, STEPS_PER_SECOND, LastingError
from csrukf_ros.tracking.models.link import LASTING_SHARE, Link
from csrukf_ros.tracking.models.scatter import SPIKY, STEP_SIZE, Outlook, Scatter
from csrukf_ros.tracking.models.site import said_of
from csrukf_ros.tracking.settings import Settings

MOST_STEP_PRIOR, LEAST_STEP_PRIOR = 0.3, 1e-4
RAMP = 5.0  # times a bias's usual wander, while it steps
LEAST_ERRATIC = 0.25  # m; smaller jitter is noise, which is as often short as long
QUIET = 1.5  # standard deviations of jitter, under which a link in the open is not mostly spikes
SURPRISE, SHORT = 2.5, 4.0  # standard deviations
SHORT_MARGIN = 0.1  # m
SHORT_AGAIN = 10 * SECOND
ESTABLISHED = 2 * SECOND
IGNORED_STD = 1e6  # m


class Conditions(NamedTuple):
    """Of one epoch. `walled` is the share of the site's links that are blocked."""

    travel: float
    noise: float
    walled: float
    settings: Settings


class Weighed(NamedTuple):
    """What one range does to the filter. `wander` is the deviation that its bias gains first.

    `step` is how far that bias has jumped, and `shortfall` how far the position must be wrong.
    """

    report: LinkReport
    innovation: float = 0.0
    std: float = IGNORED_STD
    wander: float = 0.0
    step: float = 0.0
    shortfall: float = 0.0


class TrackedLink:
    def __init__(self, link: Link, slot: int, conditions: Conditions, antenna: Antenna) -> None:
        self.link, self.slot = link, slot
        self.anchor = link.anchor[:3]  # as seen from the state's point, when it was last linearized
        self.scatter = Scatter(conditions.noise, conditions.settings.range_std)
        self.lasting = LastingError(antenna)
        self.verdict, self.radius = Verdict.LOS, 0.0  # as last revised
        # The mean and deviation of its prior, given its likely state, and the share of that
        # prior which the cavity lacks at this place.
        self.prior: tuple[float, float] | None = None
        self.uncounted = 1.0
        self.stepped_at: int | None = None
        self.is_surprised = False  # by its last range
        self.was_misjudged = False  # whether its first ranges were used before it proved erratic
        self._stamp, self._travel, self._said = link.stamp, conditions.travel, said_of(link)
        self._since = link.stamp
        self._was_steady, self._short_at = False, link.stamp - SHORT_AGAIN

    @property
    def is_spiky(self) -> bool:
        return self.scatter.spike_share > SPIKY

    @property
    def is_established(self) -> bool:
        """Before then, its prior may rest on a start from outliers."""
        return self._stamp - self._since >= ESTABLISHED

    def weigh(
        self,
        residual: float,
        bias: float,
        shift: float,
        variance: float,
        given_std: float,
        conditions: Conditions,
    ) -> Weighed:
        """The latest range, which is `residual` longer than a clear link's would be.

        The cavity's prediction is `shift` shorter than the published one, and has `variance`.
        """
        link, lasting, settings = self.link, self.lasting, conditions.settings
        stages, least = settings.stages, max(given_std, conditions.noise)
        los_std = hypot(least, LASTING_SHARE * settings.range_std)
        link.compare(link.range - residual + bias, los_std, stages.frozen)
        if link.frozen or (stages.frozen and link.is_repeated):
            return Weighed(self.report(residual, Verdict.FROZEN if link.frozen else self.verdict))

        innovation = residual - bias + shift
        outlook, wander = self._outlook(variance, least, los_std, conditions)
        weighted, std, is_step, is_spike = self.scatter.weigh(innovation, outlook, stages.one_sided)
        if not stages.noise:
            self.scatter.variance = 0.0
        lasting.note(residual, link.range)
        spread = sqrt(variance + max(self.scatter.variance, least * least))
        self.is_surprised = abs(innovation) > SURPRISE * spread
        if self._stamp == self._since and not (self.is_surprised or self.is_spiky):
            weighted, std = innovation, los_std  # it only sets the bias, which the priors judge
        verdict = self.verdict
        if stages.identification:
            if max(residual, innovation) < -SHORT * hypot(spread, SHORT_MARGIN):
                verdict = Verdict.SHORT
            elif (is_spike or is_step) and residual > SHORT * least:
                verdict = Verdict.NLOS
        report = self.report(residual, verdict)
        if is_step:
            self.stepped_at = link.stamp
            lasting.note_step(innovation)
            return Weighed(report, 0.0, std, hypot(STEP_SIZE, 2 * innovation), innovation)
        if is_spike:
            lasting.note_spike()
        shortfall = 0.0
        if self.is_surprised and innovation < -3 * spread and self.is_spiky:
            shortfall = -innovation if link.stamp - self._short_at < SHORT_AGAIN else 0.0
            self._short_at = link.stamp
        return Weighed(report, weighted, std, sqrt(wander), 0.0, shortfall)

    def _outlook(
        self, variance: float, least: float, los_std: float, conditions: Conditions
    ) -> tuple[Outlook, float]:
        link, walled = self.link, conditions.walled
        moved, seconds = conditions.travel - self._travel, (link.stamp - self._stamp) / SECOND
        self._stamp, self._travel = link.stamp, conditions.travel
        wander = self.lasting.wander(moved, seconds)
        step_prior = STEPS_PER_METRE * walled * moved + STEPS_PER_SECOND * min(seconds, 1.0)
        if link.label:
            before, self._said = self._said, said_of(link)
            step_prior += abs(self._said - before) > 1.0
        step_prior = min(step_prior, MOST_STEP_PRIOR) + LEAST_STEP_PRIOR
        # Once a link is known, innovations follow a passer-by more quickly than its jitter does.
        is_erratic = link.is_erratic(los_std) and link.noise > LEAST_ERRATIC
        if is_erratic and (link.is_new or link.label > 0.5 or self.is_spiky):
            self.scatter.take_all_as_spikes(link.noise)
            self.was_misjudged, step_prior = self._was_steady and link.is_new, 0.0
        else:
            self._was_steady = True
            if self.is_spiky and walled < 0.5 and link.noise < QUIET * los_std:
                self.scatter.take_spikes_as_a_level()
        return Outlook(variance + wander, least * least, step_prior, RAMP * wander, walled), wander

    def report(self, residual: float, verdict: Verdict) -> LinkReport:
        link, blocked, radius = self.link, self.lasting.blocked, 0.0
        if verdict is Verdict.NLOS:
            blocked, radius = blocked if blocked > 0.5 else 1.0, self.radius
        return LinkReport(link.anchor.name, link.range, residual, blocked, verdict, radius)
