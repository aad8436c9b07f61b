"""The map and the survey: what is known of each link before it is heard."""

from collections import defaultdict
from math import dist, exp, log
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.estimation.tracked_link import TrackedLink
from csrukf_ros.tracking.events import Survey, SurveyedLink
from csrukf_ros.tracking.models import survey, trust
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.tracking.models.site import Hint
from csrukf_ros.tracking.settings import Settings

SAME_PLACE = 0.1  # m between an anchor as surveyed and as given
# Lines of sight start from the position and four points around it, in standard deviations.
AROUND, LEAST_SPREAD = 1.3 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]), 0.05  # m
OFF_THE_FLOOR = 5.0  # nats against a place in a wall or outside, on a map that is trusted
MAP_SLACK = 0.3  # m by which a place may miss the free floor


class _Asked(NamedTuple):
    """What the last hints rested on."""

    anchors: list[str]
    map_chances: Array | None
    supports: list[float]


class Atlas:
    """`foreign` names the surveyed anchors that are not among ours, or not in the same place."""

    def __init__(self) -> None:
        self.plan: FloorPlan | None = None
        self.map_trust = trust.MapTrust()
        self.offsets: dict[str, float] = {}  # `range_offsets`, by the anchors' own names
        self.set_survey(Survey({}), None)
        self._asked = _Asked([], None, [])

    def set_survey(self, given: Survey, anchors: AnchorMap | None) -> None:
        self.links: dict[str, SurveyedLink] = {}
        self.foreign: list[str] = []
        self.latest: dict[str, Hint] = {}
        self.survey_trust = trust.Evidence(trust.SURVEY_ODDS)
        self.link_trust: dict[str, trust.Evidence] = defaultdict(
            lambda: trust.Evidence(trust.LINK_ODDS)
        )
        for name, link in given.links.items():
            anchor = anchors.find(name) if anchors and name in anchors else None
            if anchor and dist(anchor[:3], link.anchor) <= SAME_PLACE:
                self.links[anchor.name] = link
            else:
                self.foreign.append(name)

    @property
    def is_empty(self) -> bool:
        return not (self.plan or self.links)

    def figures(self) -> dict[str, float]:
        figures = {"map_trust": self.map_trust.worth} if self.plan else {}
        return figures | ({"survey_trust": self.survey_trust.chance} if self.links else {})

    def place_costs(self, positions: Array) -> Array:
        """In nats, for a row each."""
        if self.plan is None:
            return np.zeros(len(positions))
        points = (positions[:, None, :2] + MAP_SLACK * AROUND).dot((1, 1j))
        is_off = ~self.plan.is_free(points).any(axis=1)
        return np.asarray(is_off * (OFF_THE_FLOOR * self.map_trust.chance))

    def hints(
        self,
        links: list[TrackedLink],
        position: Array,
        factor: Array,
        usual: float,
        settings: Settings,
    ) -> list[Hint]:
        """`factor` is the position's, and `usual` the site's share of blocked links."""
        odds, chances = [0.0] * len(links), None
        anchors = np.array([each.link.anchor[:3] for each in links])
        tags = [*position, 0.0][:3] + anchors - [each.anchor for each in links]
        if self.plan:
            around = AROUND.dot(factor[:2, :2]).dot((1, 1j)) + LEAST_SPREAD * AROUND.dot((1j, -1))
            starts, ends = (each[:, :2].dot((1, 1j))[:, None] for each in (tags, anchors))
            walls = self.plan.walls(starts + around, ends)
            chances = self.map_trust.chances((walls > 0).mean(1), (walls == 0).mean(1), usual)
            blocked = chances.dot(self.map_trust.weights).tolist()
            odds = [trust.logit(each) - trust.logit(usual) for each in blocked]
        variance, hints, supports = float((factor[:2, :2] ** 2).sum()) / 2, [], []
        for each, tag, own_odds in zip(links, tags, odds, strict=True):
            anchor = each.link.anchor
            hint, support = Hint(own_odds), 0.0
            if link := self.links.get(anchor.name):
                excess, std, support = survey.expected(link, tag[: len(position)], variance)
                support *= trust.SURVEY_HOLDS
                chance = support * self.survey_trust.chance * self.link_trust[anchor.name].chance
                distance = dist(tag, anchor[:3])
                offset = settings.range_offset + self.offsets.get(anchor.name, 0.0)
                bias = (distance + excess - offset) / settings.range_scale - distance
                hint = Hint(own_odds, chance, bias, std)
            hints.append(hint)
            supports.append(support)
        self.latest = {each.link.name: hint for each, hint in zip(links, hints, strict=True)}
        self._asked = _Asked([each.link.anchor.name for each in links], chances, supports)
        return hints

    def learn(
        self, hints: list[Hint], clear: Array, surveyed: Array, usual: float, travel: float
    ) -> None:
        """From each link's posterior: its shares of a clear link's prior, and of the survey's."""
        anchors, chances, supports = self._asked
        if chances is not None:
            before = np.exp(trust.logit(usual) + np.array([hint.odds for hint in hints]))
            ratios = (1 - clear - surveyed + 1e-3) / (clear + 1e-3) / before
            is_open = surveyed < 0.5  # otherwise the ranges have said little of the rest
            self.map_trust.weigh(chances[is_open], ratios[is_open], travel)
        total = 0.0
        for name, hint, share, support in zip(anchors, hints, surveyed, supports, strict=True):
            if hint.survey_chance > 1e-6:
                ratio = exp(trust.logit(min(share, 0.9999)) - trust.logit(hint.survey_chance))
                own = self.link_trust[name]
                total += log(support * (ratio - 1) + 1)
                own.weigh(log(support * (ratio - 1) + 1), travel)
        self.survey_trust.weigh(total, travel)
