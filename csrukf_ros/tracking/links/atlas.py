"""The map and the survey: what is known of each link before it is heard."""

from collections import defaultdict
from math import dist, exp, log1p
from statistics import fmean
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Survey, SurveyedLink, path_std_of
from csrukf_ros.tracking.links import trust
from csrukf_ros.tracking.links.link import Link
from csrukf_ros.tracking.models import survey
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.tracking.models.ranges import distance_at
from csrukf_ros.tracking.models.site import Hint
from csrukf_ros.tracking.settings import Settings

SAME_PLACE = 0.1  # m between an anchor as surveyed and as given
# Lines of sight start from the position and four points around it, in standard deviations.
AROUND, LEAST_SPREAD = 1.3 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]), 0.05  # m
OFF_THE_FLOOR = 5.0  # nats against a place in a wall or outside, on a map that is trusted
MAP_SLACK = 0.3  # m by which a place may miss the free floor
SAME_OUTLOOK = 0.3  # m within which two tracks share their hints


class Outlook(NamedTuple):
    """The hints at one place, by link, and what they rest on."""

    hints: list[Hint]
    map_chances: Array | None
    supports: list[float]


class Hints(NamedTuple):
    """`table` is by link and track. `usual` is the share of blocked links that it departs from."""

    table: Hint
    outlooks: list[Outlook]
    links: list[Link]
    usual: float


class Atlas:
    """`foreign` names the surveyed anchors that are not among ours, or not in the same place."""

    def __init__(self) -> None:
        self.plan: FloorPlan | None = None
        self.map_trust = trust.MapTrust()
        self.offsets: dict[str, float] = {}  # `range_offsets`, by the anchors' own names
        self.set_survey(Survey({}), AnchorMap(None))

    def set_map(self, plan: FloorPlan | None) -> None:
        self.plan = plan

    def set_offsets(self, offsets: dict[str, float]) -> None:
        self.offsets = offsets

    def set_survey(self, given: Survey, anchors: AnchorMap) -> None:
        self.links: dict[str, SurveyedLink] = {}
        self.foreign: list[str] = []
        self.path_std = path_std_of(given)
        self.survey_trust = trust.Evidence(trust.SURVEY_ODDS)
        self.link_trust: dict[str, trust.Evidence] = defaultdict(
            lambda: trust.Evidence(trust.LINK_ODDS)
        )
        for name, link in given.links.items():
            if name in anchors and dist(anchors.find(name).position, link.anchor) <= SAME_PLACE:
                self.links[anchors.find(name).name] = link
            else:
                self.foreign.append(name)

    def figures(self) -> dict[str, float]:
        figures = {"map_trust": self.map_trust.worth} if self.plan else {}
        return figures | ({"survey_trust": self.survey_trust.chance} if self.links else {})

    def place_costs(self, positions: Array) -> Array:
        """In nats, for a row each."""
        if self.plan is None:
            return np.zeros(len(positions))
        points = (positions[:, None, :2] + MAP_SLACK * AROUND).dot((1, 1j))
        is_off = ~self.plan.is_free(points).any(axis=1)
        return np.where(is_off, OFF_THE_FLOOR * self.map_trust.chance, 0.0)

    def hints(
        self,
        links: list[Link],
        positions: Array,
        factors: Array,
        rises: Array,
        usual: float,
        settings: Settings,
    ) -> Hints:
        """For each track's position and its factor. `rises` lead from there to the links' tags."""
        outlooks: list[Outlook] = []
        table = np.tile(Hint(), (len(positions), len(links), 1))
        if settings.stages.identification and (self.plan or self.links):
            for track, position in enumerate(positions):
                first = int((np.abs(positions - position).max(axis=1) < SAME_OUTLOOK).argmax())
                if first < track:
                    outlooks.append(outlooks[first])
                else:
                    tags = np.outer(rises, (0, 0, 1)) + [*position, 0.0][:3]
                    outlooks.append(self._outlook(links, tags, factors[track], usual, settings))
                table[track] = outlooks[-1].hints
        return Hints(Hint(*table.T), outlooks, links, usual)

    def learn(self, asked: Hints, track: int, clear: Array, surveyed: Array, travel: float) -> None:
        """From a track's chances that each link is clear, and that it is as surveyed."""
        if not asked.outlooks:
            return
        hints, chances, supports = asked.outlooks[track]
        if chances is not None:
            before = np.exp(trust.logit(asked.usual) + asked.table.odds[:, track])
            ratios = np.exp(-trust.logit(clear)) / before
            is_open = surveyed < EVEN  # otherwise the ranges have said little of the rest
            self.map_trust.weigh(chances[is_open], ratios[is_open], travel)
        total = 0.0
        for link, hint, share, support in zip(asked.links, hints, surveyed, supports, strict=True):
            own, gain = self.link_trust[link.anchor.name], 0.0
            if hint.survey_chance > trust.LEAST_CHANCE:
                ratio = exp(trust.logit(share) - trust.logit(hint.survey_chance))
                gain = support * (ratio - 1)
            # A link speaks for the whole survey only as far as its own part holds, and vice versa.
            total += log1p(gain * trust.chance_of(own.past))
            own.weigh(log1p(gain * trust.chance_of(self.survey_trust.past)), travel)
        self.survey_trust.weigh(total, travel)

    def _chance_of_the_whole(self, links: list[Link]) -> float:
        """Where many links are stale, a wrong position makes a few of the others seem to hold."""
        names = [link.anchor.name for link in links if link.anchor.name in self.links]
        sound = fmean(self.link_trust[name].chance for name in names) if names else 1.0
        return float(self.survey_trust.chance * sound**trust.CONTAGION)

    def _outlook(
        self, links: list[Link], tags: Array, factor: Array, usual: float, settings: Settings
    ) -> Outlook:
        odds, chances = [0.0] * len(links), None
        if self.plan:
            around = AROUND.dot(factor[:2, :2]).dot((1, 1j)) + LEAST_SPREAD * AROUND.dot((1j, -1))
            ends = np.array([[complex(link.anchor.x, link.anchor.y)] for link in links])
            walls = self.plan.walls(tags[:, :2].dot((1, 1j))[:, None] + around, ends)
            chances = self.map_trust.chances((walls > 0).mean(1), (walls == 0).mean(1), usual)
            blocked = chances.dot(self.map_trust.weights).tolist()
            odds = [trust.logit(each) - trust.logit(usual) for each in blocked]
        variance, hints, supports = float((factor[:2, :2] ** 2).sum()) / 2, [], []
        whole = self._chance_of_the_whole(links)
        for link, tag, own_odds in zip(links, tags, odds, strict=True):
            anchor, hint, support = link.anchor, Hint(own_odds), 0.0
            if surveyed := self.links.get(anchor.name):
                excess, std, support = survey.expected(surveyed, tag[: len(factor)], variance)
                support *= trust.SURVEY_HOLDS
                chance = support * whole * self.link_trust[anchor.name].chance
                distance = dist(tag, anchor.position)
                offset = settings.range_offset + self.offsets.get(anchor.name, 0.0)
                bias = distance_at(distance + excess, settings.range_scale, offset) - distance
                hint = Hint(own_odds, chance, bias, std)
            hints.append(hint)
            supports.append(support)
        return Outlook(hints, chances, supports)
