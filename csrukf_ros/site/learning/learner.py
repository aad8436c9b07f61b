"""A tracker that learns its site. The node and replay give it the same events."""

import re
from collections.abc import Callable
from dataclasses import replace
from math import hypot

from csrukf_ros.errors import listed, sentence
from csrukf_ros.inputs.configuration.anchor_parameters import id_map, is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.configuration.site_files import heights_of
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.recordings.unlisted import with_heights
from csrukf_ros.site.known.framing import overruled
from csrukf_ros.site.known.radio import radio_of
from csrukf_ros.site.learning.lesson import Task
from csrukf_ros.site.learning.pupil import Pupil
from csrukf_ros.site.learning.store import Store
from csrukf_ros.site.learning.teacher import Outcome, Teacher
from csrukf_ros.tracking.estimate import Estimate, Pose, State, major_std
from csrukf_ros.tracking.events import (
    AnchorPositions,
    Event,
    Odometry,
    Odometry3D,
    RangeEpoch,
    TagHeight,
    TagMount,
    Tags,
)
from csrukf_ros.tracking.tracker import Tracker
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

AGREEING, LASER_STD = 4.0, 0.1  # standard deviations from another localizer, and its own in m
Say = Callable[[str], None]


class Learner:
    """`changes` has those of the site in words, by what they are of. `fits` counts those taken.

    `lessons` counts all changes of what a tracker should have, also the user's.
    A `start` takes the file's place. The user then waits for a site, and gets the first usable one.
    """

    def __init__(
        self,
        given: Configuration,
        say: Say,
        warn: Say,
        is_live: bool = False,
        start: KnownSite | None = None,
    ) -> None:
        self._is_asked_for = start is not None
        self._given, self._say, self._warn = given, say, warn
        self._teacher = Teacher(Store(given.settings.survey_file), is_live, start)
        self._listed = id_map(heights_of(self.site) | given.anchors)
        self._mounts: dict[type, Event] = {}
        self._outcome = Outcome(None)  # of the last fit
        self.changes: dict[str, str] = {}
        self.fits = self.lessons = 0
        site, notes = overruled(self._teacher.base, given)
        if site.anchors:
            say(f"Starting from the saved site, with anchors {listed(list(site.anchors))}.")
        for note in notes:
            say(sentence(note))
        self.start_tracker()

    @property
    def site(self) -> KnownSite:
        return overruled(self._teacher.site, self._given)[0]

    @property
    def tracker(self) -> Tracker:
        return self.pupil.tracker

    @property
    def is_fitting(self) -> bool:
        return self._teacher.is_busy

    @property
    def is_settled(self) -> bool:
        """Whether its poses can be set against another localizer's."""
        placed = sum(map(is_placed, self._given.anchors.values()))
        return self._teacher.base.is_surveyed or placed >= FEWEST_ANCHORS

    @property
    def progress(self) -> str:
        teacher, outcome = self._teacher, self._outcome
        if self._can_track:
            state = f"{len(self.tracker.anchors.by_name)} anchors are known"
        else:
            state = f"finding the anchors: {len(teacher.memory.anchor_ids)} are heard"
        to_go = teacher.seconds_to_go(self._can_track)
        coming = "a fit is running" if teacher.is_busy else f"the next fit is after {to_go} s more"
        last = f"; the last was not taken, since {outcome.refusal}" if outcome.refusal else ""
        return f"{state}; {teacher.memory.seconds} s of motion are in memory, and {coming}{last}"

    @property
    def values(self) -> dict[str, str]:
        """For `diagnostics`."""
        changes = {f"changed: {key}": text for key, text in self.changes.items()}
        return {"site": self.progress} | changes

    def findings(self, others: dict[str, str]) -> dict[str, str]:
        """With the tracker's `others`, less those that learning answers."""
        answered = {"survey_stale"}
        if self._teacher.base.is_surveyed:  # then a misfit is a change, and no mistake
            answered |= {"misplaced", "swapped", "mixed_up", "short_link"}
        findings = {key: text for key, text in others.items() if key not in answered}
        if not self._can_track:
            findings.pop("too_few", None)
            findings["learning"] = self.progress
        if self._teacher.store.problem:
            findings["survey_file"] = self._teacher.store.problem
        if self._outcome.is_fault:
            findings["fit"] = f"{self._outcome.refusal}; tracking goes on with the site as it was"
        return findings

    def start_tracker(self) -> Tracker:
        """A new one, which the caller must tell of the robot again."""
        self.pupil = self.new_pupil()
        return self.tracker

    def new_pupil(self) -> Pupil:
        return Pupil(self.site, self._given)

    def follow(self, pupil: Pupil) -> None:
        """The events from now on are another tag's, which that pupil tracks."""
        self._teacher.memory.break_off()
        self.pupil = pupil

    def teach(self, *pupils: Pupil) -> None:
        site = self.site
        for pupil in pupils:
            pupil.teach(site, self._given)

    def process(self, event: Event) -> list[Estimate]:
        """As `Tracker.process`."""
        memory = self._teacher.memory
        if isinstance(event, RangeEpoch):
            memory.hear_ranges(event)
            self.attend()
            self.pupil.take_in(event.stamp)
            event = self.of_placed_anchors(event, self.tracker)
        elif isinstance(event, Odometry | Odometry3D):
            memory.hear_odometry(event)
        elif isinstance(event, TagMount | Tags | TagHeight):
            self._mounts[type(event)] = event
        elif isinstance(event, AnchorPositions):  # a kit's own count as the user's
            anchors = {name: tuple(at) for name, at in event.positions.items()}
            if self._given.settings.finds_anchors:
                anchors = with_heights(anchors, self._given.settings.anchor_height, lambda _: None)
            self._given = self._given._replace(anchors=anchors)
            self._teach()
            return []
        estimates = self.pupil.process(event)
        latest = self.tracker.latest  # which no handover has shifted
        if estimates and latest and latest.state in (State.TRACKING, State.DEGRADED):
            memory.hear_estimate(latest)
        return estimates

    def predict(self, stamp: int) -> Estimate | None:
        return self.pupil.predict(stamp)

    def retune(self, settings: NodeSettings) -> None:
        """As `Tracker.retune`, with the user's own values."""
        self.pupil.retune(settings)
        before, self._given = self._given, self._given._replace(settings=settings)
        if radio_of(before) != radio_of(self._given):
            self._teach()

    def hear_reference(self, stamp: int, pose: Pose) -> None:
        """Another localizer's pose, at the time of the last epoch. It counts while it agrees."""
        latest = self.tracker.latest
        if self.is_settled and latest and latest.state is State.TRACKING:
            std = hypot(major_std(latest.var_x, latest.cov_xy, latest.var_y), LASER_STD)
            if hypot(pose.x - latest.x, pose.y - latest.y) > AGREEING * std:
                return
        if self._given.settings.dimensions == 2:
            self._teacher.memory.hear_reference(stamp, pose)

    def attend(self) -> None:
        """Begin a fit that is due, and take in one that is done."""
        if not self._teacher.is_busy and not self._teacher.seconds_to_go(self._can_track):
            self._begin_fit()
        self._collect()

    def fit_now(self) -> None:
        """Of all that is in memory, in place of a fit that is running."""
        self._teacher.memory.catch_up()
        if self._teacher.has_news:
            self._teacher.abandon()
            self._collect(is_abandoned=True)
            self._begin_fit()
        elif self._teacher.store.problem and self._teacher.site.anchors and not self.is_fitting:
            self._teacher.store.save(self._teacher.site)  # the user may have mended that

    def saved(self) -> tuple[bool, str]:
        """Whether the file holds the site, and what to tell the user."""
        store, refusal = self._teacher.store, self._outcome.refusal
        if store.problem:
            return False, store.problem
        if not self._teacher.site.anchors:
            return False, f"there is no site to save yet: {self.progress}"
        kept = f"; the last fit was not taken, since {refusal}" if refusal else ""
        return True, f"the site is saved in {store.path}{kept}"

    def close(self) -> None:
        """It fits and saves first, which may take a minute."""
        try:
            if self._teacher.store.can_save:
                self.fit_now()
                if self.is_fitting:
                    self._say("Fitting the site a last time, to save it.")
                self._collect(waits=True)
        finally:
            self._teacher.close()

    def abandon(self) -> None:
        """Close without a last fit."""
        self._teacher.close()

    @property
    def _can_track(self) -> bool:
        return len(self.tracker.anchors.by_name) >= FEWEST_ANCHORS

    def of_placed_anchors(self, epoch: RangeEpoch, tracker: Tracker) -> RangeEpoch:
        """The tracker would count the others as mistakes, though they are still to be found."""
        placed, finds_all = tracker.anchors, self._given.settings.finds_anchors
        ranges = [
            each
            for each in epoch.ranges
            if each.anchor_id in placed or not (finds_all or each.anchor_id in self._listed)
        ]
        return epoch._replace(ranges=ranges)

    def _teach(self) -> None:
        self.lessons += 1
        self.teach(self.pupil)

    def _begin_fit(self) -> None:
        teacher, height = self._teacher, self.tracker.settings.tag_height
        task = Task(
            recollection=teacher.memory.recollect(),
            mounts=list(self._mounts.values()),
            wheel_scale=self.tracker.motion.odometry.scale,
            given=self._given._replace(settings=replace(self._given.settings, tag_height=height)),
            base=overruled(teacher.base, self._given)[0],
            last=teacher.last,
            is_asked_for=self._is_asked_for,
        )
        teacher.begin(task)

    def _collect(self, waits: bool = False, is_abandoned: bool = False) -> None:
        earlier = self._teacher.last.changes if self._teacher.last else {}
        outcome = self._teacher.collect(waits)
        if outcome is None or (is_abandoned and not outcome.lesson):
            return
        self._outcome = outcome
        if outcome.refusal and not outcome.is_fault:
            self._say(f"A fit of the site is not taken, since {outcome.refusal}.")
        if lesson := outcome.lesson:
            self.fits += 1
            self._teach()
            self._say(
                f"Fitted the site, with {len(lesson.site.anchors)} anchors: expect an error of "
                f"about {lesson.error:.2f} m where the robot has been."
            )
            for key, text in lesson.changes.items():
                if _without_figures(text) != _without_figures(earlier.get(key, "")):
                    self._warn(sentence(text))
            lasting = {key: text for key, text in self.changes.items() if key not in earlier}
            self.changes = lasting | lesson.changes


def _without_figures(text: str) -> str:
    """Each fit refines them, which is no news."""
    return re.sub(r"-?[\d.]+", "", text)
