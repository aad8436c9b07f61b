"""`role: tags`: a tracker for each tag, all in one site."""

from collections import defaultdict
from zlib import crc32

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.configuration.site_files import site_events
from csrukf_ros.inputs.known_site import UNKNOWN_SITE
from csrukf_ros.inputs.messages.selection import LEFT_OUT
from csrukf_ros.live.tag import Tag, Tracked, tag_id_of
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.site.learning.pupil import Pupil
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import (
    SECOND,
    AnchorPositions,
    Event,
    OccupancyMap,
    Range,
    RangeEpoch,
    Survey,
    TagHeight,
    TagRange,
)
from csrukf_ros.tracking.limits import MAX_FLEET, MAX_ID_LENGTH
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker

GONE = 60 * SECOND  # of silence
CONFIRMING = 3  # epochs, since a garbled id comes once
MOST_CANDIDATES = 1000
IDLE = 10 * SECOND  # without a move, after which another tag may teach the learner


class Fleet:
    """With a `learner`, one moving tag at a time teaches it, and all get what it learns.

    `tags` are those that are present, by id.
    """

    def __init__(self, given: Configuration, learner: Learner | None = None) -> None:
        self._given, self.learner = given, learner
        self.tags: dict[str, Tag] = {}
        self._candidates: dict[str, list[RangeEpoch]] = {}
        self._guide: Tag | None = None
        self._taught = learner.lessons if learner else 0
        self._drops = Tally()  # the fleet's own, and those of tags that have gone
        self._site = {type(each): each for each in site_events(given.settings)}
        # It tracks nothing. It checks the site once, and holds the one map that all share.
        self.template = self._new_pupil()
        if grid := self._site.pop(OccupancyMap, None):
            self.template.process(grid)

    @property
    def drops(self) -> Tally:
        return Tally.joined(self._drops, *(each.tracker.drops for each in self._pupils()))

    @property
    def site_tracker(self) -> Tracker:
        """For the anchors and the map that are in use."""
        return self.template.tracker

    def process(self, event: Event, now: int) -> list[Tracked]:
        """Events of one robot, such as odometry, mean nothing here. `now` is in nanoseconds."""
        tracked = []
        if isinstance(event, RangeEpoch):
            for tag_id, ranges in _by_tag(event).items():
                tracked += self._on_epoch(tag_id, event._replace(ranges=ranges), now)
        elif isinstance(event, OccupancyMap):
            self.template.process(event)
            for tag in self.tags.values():
                tag.pupil.tracker.atlas.set_map(self.template.tracker.atlas.plan)
        elif isinstance(event, AnchorPositions) and self.learner:
            self.learner.process(event)
        elif isinstance(event, AnchorPositions | Survey):
            self._site[type(event)] = event
            for pupil in self._pupils():
                pupil.process(event)
        self._pass_on_lessons(now)
        return tracked

    def retune(self, settings: NodeSettings) -> None:
        if self.learner:
            self.learner.retune(settings)
        for pupil in self._pupils():
            (pupil if self.learner else pupil.tracker).retune(settings)
        self._given = self._given._replace(settings=settings)

    def dismiss(self, now: int) -> list[Tag]:
        """Those that have long been silent. One that comes back starts anew."""
        gone = [tag for tag in self.tags.values() if now - tag.heard > GONE]
        for tag in gone:
            self._remove(tag)
        return gone

    def _pupils(self) -> list[Pupil]:
        return [self.template, *(tag.pupil for tag in self.tags.values())]

    def _new_pupil(self) -> Pupil:
        pupil = self.learner.new_pupil() if self.learner else Pupil(UNKNOWN_SITE, self._given)
        if self._given.settings.has_tag_height:
            pupil.process(TagHeight(self._given.settings.tag_height))
        for kind, event in self._site.items():
            if kind is not OccupancyMap:
                pupil.process(event)
        return pupil

    def _on_epoch(self, tag_id: str, epoch: RangeEpoch, now: int) -> list[Tracked]:
        epochs = [epoch] if tag_id in self.tags else self._admit(tag_id, epoch, now)
        return [each for own in epochs for each in self._track(tag_id, own, now)]

    def _admit(self, tag_id: str, epoch: RangeEpoch, now: int) -> list[RangeEpoch]:
        """Its epochs so far, once it has a tracker."""
        if refusal := self._refusal(tag_id, now):
            self._drops.add(*refusal, len(epoch.ranges))
            return []
        if len(self._candidates) >= MOST_CANDIDATES:
            del self._candidates[next(iter(self._candidates))]
        earlier = self._candidates.get(tag_id, [])
        epochs = [each for each in earlier if abs(epoch.stamp - each.stamp) < GONE] + [epoch]
        self._candidates[tag_id] = epochs
        if len(epochs) < CONFIRMING:
            return []
        pupil = self._new_pupil()
        pupil.tracker.atlas.set_map(self.template.tracker.atlas.plan)
        self.tags[tag_id] = Tag(tag_id, pupil, now)
        return self._candidates.pop(tag_id)

    def _refusal(self, tag_id: str, now: int) -> tuple[str, str] | None:
        """Its cause, and the explanation."""
        if len(tag_id) > MAX_ID_LENGTH:
            return "unknown_tag", f"one tag id is over the limit of {MAX_ID_LENGTH} characters"
        settings = self._given.settings
        number = int(tag_id) if tag_id.isdecimal() else crc32(tag_id.encode(errors="replace"))
        if number % settings.tag_shares != settings.tag_share:
            return LEFT_OUT, f"tag {tag_id} is not in tag_share {settings.tag_share}"
        if len(self.tags) >= MAX_FLEET and not self.dismiss(now):
            return "too_many_tags", (
                f"tag {tag_id} is over the limit of {MAX_FLEET} tags: share them among several "
                "nodes, with tag_shares"
            )
        return None

    def _track(self, tag_id: str, epoch: RangeEpoch, now: int) -> list[Tracked]:
        if (tag := self.tags.get(tag_id)) is None:  # it has just failed
            return []
        tag.hear(epoch, now)
        try:
            estimates = self._estimates(tag, epoch, now)
        except Exception as error:  # whatever it is, the other tags must go on
            self._drops.add("tag_failed", f"tag {tag_id} starts again, after {error!r:.200}")
            self._remove(tag)
            return []
        return [Tracked(tag, each) for each in estimates]

    def _estimates(self, tag: Tag, epoch: RangeEpoch, now: int) -> list[Estimate]:
        learner = self.learner
        if learner is None:
            return tag.pupil.process(epoch)
        if self._takes_over(tag, now):
            self._guide = tag
            learner.follow(tag.pupil)
        if self._guide is tag:
            return learner.process(epoch)
        tag.pupil.take_in(epoch.stamp)
        return tag.pupil.process(learner.of_placed_anchors(epoch, tag.pupil.tracker))

    def _takes_over(self, tag: Tag, now: int) -> bool:
        """As the guide, whose ranges the learner hears. A moving tag relieves a resting one."""
        if self._guide is None:
            return True
        return tag is not self._guide and tag.moved == now and now - self._guide.moved > IDLE

    def _pass_on_lessons(self, now: int) -> None:
        if self.learner and self.learner.lessons != self._taught:
            self._taught = self.learner.lessons
            self.learner.teach(*(each for each in self._pupils() if each is not self.learner.pupil))
            self.template.take_in(now)

    def _remove(self, tag: Tag) -> None:
        self._drops.take(tag.pupil.tracker.drops)
        del self.tags[tag.id]
        if tag is self._guide:
            self._guide = None


def _by_tag(epoch: RangeEpoch) -> dict[str, list[Range | TagRange]]:
    ranges = defaultdict(list)
    for each in epoch.ranges:
        ranges[tag_id_of(each)].append(each)
    return ranges
