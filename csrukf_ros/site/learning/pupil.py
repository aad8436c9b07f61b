"""A tracker that can be given a better site as it runs."""

from dataclasses import replace
from math import dist
from typing import cast

import numpy as np

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.site.known.cells import are_near
from csrukf_ros.site.known.radio import configured, placed_part, radio_of
from csrukf_ros.site.learning.handover import Handover
from csrukf_ros.tracking.estimate import Estimate, State
from csrukf_ros.tracking.events import (
    AnchorPositions,
    Event,
    InitialPose,
    InitialPose3D,
    RangeEpoch,
    Restart,
)
from csrukf_ros.tracking.tracker import Tracker
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

# Within these, the survey makes up for the difference. The offset's is in m, or in s for the delay.
NEAR_PLACE, NEAR_OFFSET, NEAR_SCALE = 0.2, 0.1, 0.01
VAGUE = 0.2  # m, of an anchor's standard deviation
NEARBY, NEARLY_ALL = 1.0, 0.95  # m from a surveyed place; and a share of the places


class Pupil:
    def __init__(self, site: KnownSite, given: Configuration) -> None:
        site, (settings, anchors) = _worth_using(site, given)
        self.tracker = Tracker(anchors or None, settings)
        self.tracker.process(site.survey)
        self._coming: tuple[KnownSite, Configuration] | None = None
        self._handover: Handover | None = None

    @property
    def in_use(self) -> Configuration:
        anchors = {name: each.position for name, each in self.tracker.anchors.by_name.items()}
        return Configuration(cast(NodeSettings, self.tracker.settings), dict(anchors))

    def teach(self, site: KnownSite, given: Configuration) -> None:
        """It takes effect with the next epoch, so that no pose is missed."""
        self._coming = site, given

    def take_in(self, stamp: int) -> None:
        """What it has been taught. A small change leaves the filter with all that it has learnt."""
        if self._coming is None:
            return
        site, (settings, anchors) = _worth_using(*self._coming)
        self._coming, tracker = None, self.tracker
        settings = replace(settings, tag_height=tracker.settings.tag_height)
        if tracker.atlas.links and _is_near(self.in_use, Configuration(settings, anchors)):
            anchors |= self.in_use.anchors
            tracker.process(AnchorPositions(anchors))
            restated = {name: each.restated(anchors[name]) for name, each in site.anchors.items()}
            tracker.process(site.with_anchors(restated).survey)
            return
        old = self.predict(stamp)
        tracker.resettle(anchors, settings)
        tracker.process(site.survey)
        is_trusted = old and old.state in (State.TRACKING, State.DEGRADED)
        self._handover = Handover(old) if old and is_trusted else None

    def process(self, event: Event) -> list[Estimate]:
        """As `Tracker.process`."""
        if isinstance(event, RangeEpoch):
            self.take_in(event.stamp)
        is_new_start = isinstance(event, InitialPose | InitialPose3D | Restart)
        if is_new_start or (self._handover and self._handover.is_over):
            self._handover = None
        estimates = self.tracker.process(event)
        return list(map(self._handover.follow, estimates)) if self._handover else estimates

    def predict(self, stamp: int) -> Estimate | None:
        estimate = self.tracker.predict(stamp)
        return self._handover.shifted(estimate) if estimate and self._handover else estimate

    def retune(self, settings: NodeSettings) -> None:
        """All but the radios' calibration, which comes with a site."""
        present = self.tracker.settings
        self.tracker.retune(
            replace(
                settings,
                range_offset=present.range_offset,
                range_scale=present.range_scale,
                range_delay=present.range_delay,
                range_offsets=present.range_offsets,
            )
        )


def _worth_using(site: KnownSite, given: Configuration) -> tuple[KnownSite, Configuration]:
    """The tracker takes every anchor as exact. So a vague one waits, wherever others will do."""
    sure = [each for each in site.anchors.values() if each.std <= VAGUE]
    waiting = set()
    for name, anchor in site.anchors.items():
        if anchor.std > VAGUE and anchor.is_surveyed:
            places = anchor.cells.places
            others = sum(are_near(places, each.cells.places, NEARBY) for each in sure)
            if np.mean(others > FEWEST_ANCHORS) > NEARLY_ALL:
                waiting.add(name)
    settings, anchors = configured(site, given)
    kept = {name: at for name, at in anchors.items() if name not in waiting}
    site = site._replace(anchors={n: each for n, each in site.anchors.items() if n in kept})
    return site, placed_part(Configuration(settings, kept))


def _is_near(present: Configuration, wanted: Configuration) -> bool:
    """The `wanted` one may have more anchors."""
    for name, at in present.anchors.items():
        if name not in wanted.anchors or dist(at, wanted.anchors[name]) > NEAR_PLACE:
            return False
    new, old = radio_of(wanted), radio_of(present)
    is_scaled_alike = abs(new["range_scale"] - old["range_scale"]) < NEAR_SCALE
    return is_scaled_alike and all(
        abs(new.get(name, 0.0) - old.get(name, 0.0)) < NEAR_OFFSET for name in new | old
    )
