"""The trackers of one draft of the site. A new draft gets a new crew."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import replace

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.live.fleet import Fleet
from csrukf_ros.live.setup.draft import Draft
from csrukf_ros.live.solo import Solo
from csrukf_ros.live.tag import Tracked
from csrukf_ros.live.watching import LEARNING, SiteWatch
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Event, RangeEpoch
from csrukf_ros.tracking.tally import Tally

Say = Callable[[str], None]


class Crew:
    """`lasting` are the events so far that every tracker must have had, such as the map."""

    def __init__(
        self, draft: Draft, is_fleet: bool, lasting: Iterable[Event], say: Say, warn: Say
    ) -> None:
        given = draft.walk or draft.given
        given = given._replace(settings=replace(given.settings, map_file=""))
        self._has_file = bool(given.settings.survey_file)  # or else the page's button saves
        self.learner, events = None, list(lasting)
        if draft.walk:
            start = None if self._has_file else draft.site
            self.learner = Learner(given, say, warn, is_live=True, start=start)
        else:
            events.append(draft.site.survey)
        self._trackers = Fleet(given, self.learner) if is_fleet else Solo(given, self.learner)
        self._watch = SiteWatch()
        self._last_fit: Future[KnownSite] | None = None
        for event in events:
            self._trackers.process(event, 0)

    @property
    def anchors(self) -> AnchorMap:
        return self._trackers.site_tracker.anchors

    @property
    def drops(self) -> Tally:
        return self._trackers.drops

    def process(self, event: Event) -> list[Tracked]:
        ranged = 0  # the fleet goes by the ranges' clock, as in replay
        if isinstance(event, RangeEpoch):
            if not (self.learner or self.anchors.by_name):
                return []
            ranged = event.received or event.stamp
        tracked = self._trackers.process(event, ranged)
        for tag, estimate in tracked:
            self._watch.observe(tag, estimate)
        return tracked

    def findings(self, now: int) -> dict[str, str]:
        findings = self._watch.findings(now, names_the_tag=len(self._trackers.tags) > 1)
        if isinstance(self._trackers, Solo):
            findings |= self._trackers.findings
        if self.learner:
            findings = self.learner.findings(findings)
            if not self._has_file:
                findings.pop("survey_file", None)
                findings[LEARNING] = self.learner.progress
        return findings

    def attend(self, last_fit: Future[KnownSite] | None) -> None:
        """Fulfils `last_fit` in time, with all that the learner has heard."""
        if not (learner := self.learner):
            return
        if last_fit and last_fit is not self._last_fit:
            self._last_fit = last_fit
            learner.fit_now()
        learner.attend()
        if last_fit and not learner.is_fitting:
            with suppress(InvalidStateError):  # it is done already, or cancelled
                if learner.fits or (self._has_file and learner.site.anchors):
                    last_fit.set_result(learner.site)
                else:
                    last_fit.set_exception(CsrukfError(f"go on walking: {learner.progress}"))

    def close(self, is_the_end: bool) -> None:
        self._watch.close()
        if self.learner and is_the_end:
            self.learner.close()
        elif self.learner:
            self.learner.abandon()
