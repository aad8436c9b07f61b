"""One robot, behind the same methods as a `Fleet`."""

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import UNKNOWN_SITE
from csrukf_ros.inputs.messages.intake import opening_events
from csrukf_ros.inputs.messages.selection import mixed_tags
from csrukf_ros.live.tag import UNNAMED, Tag, Tracked, tag_id_of
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.site.learning.pupil import Pupil
from csrukf_ros.tracking.events import AnchorId, Event, RangeEpoch, Tags
from csrukf_ros.tracking.limits import MAX_TAGS
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker


class Solo:
    def __init__(self, given: Configuration, learner: Learner | None = None) -> None:
        pupil = learner.pupil if learner else Pupil(UNKNOWN_SITE, given)
        self._tag = Tag(given.settings.input.tag or UNNAMED, pupil, 0)
        self._estimator = learner or pupil
        self._has_places = bool(given.settings.tags)
        self._tag_ids: set[AnchorId] = set()
        self.tags = {self._tag.id: self._tag}
        for event in opening_events(given.settings):
            self._estimator.process(event)

    @property
    def site_tracker(self) -> Tracker:
        return self._tag.pupil.tracker

    @property
    def drops(self) -> Tally:
        return self.site_tracker.drops

    @property
    def findings(self) -> dict[str, str]:
        return {} if self._has_places else mixed_tags(self._tag_ids)

    def process(self, event: Event, _now: int) -> list[Tracked]:
        if isinstance(event, Tags):
            self._has_places = True
        elif isinstance(event, RangeEpoch) and len(self._tag_ids) <= MAX_TAGS:
            self._tag_ids.update(map(tag_id_of, event.ranges))
        return [Tracked(self._tag, each) for each in self._estimator.process(event)]
