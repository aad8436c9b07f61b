"""The site as the user has it so far. A change makes a new draft."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map, is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.distances import Distance
from csrukf_ros.inputs.known_site import UNKNOWN_SITE, KnownSite
from csrukf_ros.inputs.survey_file import read_site
from csrukf_ros.site.known.framing import moved, moved_anchors, respelt
from csrukf_ros.site.known.radio import configured, placed_part
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.site.taping import taped, with_their_anchors
from csrukf_ros.tracking.settings import OFFSET_PREFIX


class Draft(NamedTuple):
    """`site` is the survey. While there is a `walk`, a learner with those values finds the site.

    If it `follows_kit`, its anchors are those that the ranges carry.
    """

    given: Configuration
    site: KnownSite = UNKNOWN_SITE
    walk: Configuration | None = None
    follows_kit: bool = False

    @staticmethod
    def first(configuration: Configuration) -> "Draft":
        """It holds what the files held, and so names none."""
        settings, anchors = configuration
        given = Configuration(replace(settings, anchors_file="", survey_file=""), anchors)
        if settings.learn:
            return Draft(given, walk=configuration, follows_kit=not anchors)
        file = settings.survey_file
        site = read_site(Path(file).expanduser()) if file else UNKNOWN_SITE
        return Draft(given, respelt(site, anchors), follows_kit=not anchors)

    @property
    def placed(self) -> Anchors:
        return {name: at for name, at in self.given.anchors.items() if is_placed(at)}

    @property
    def points(self) -> list[complex]:
        return [complex(x, y) for x, y, *_ in self.placed.values()]

    @property
    def middle(self) -> complex:
        return sum(self.points) / max(len(self.points), 1)

    @property
    def anchor_height(self) -> float | None:
        """That of all placed anchors if they are level, or else the one that the user gave."""
        heights, settings = {z for _, _, z in self.placed.values()}, self.given.settings
        if len(heights) == 1:
            return heights.pop()
        return settings.anchor_height if settings.has_anchor_height else None

    def with_kits(self, anchors: Anchors) -> "Draft":
        return self._replace(given=self.given._replace(anchors=anchors))

    def with_heights(self, **heights: float) -> "Draft":
        """`tag_height`, `anchor_height` or both."""
        settings = self.given.settings.with_values(heights)
        return self._replace(given=self.given._replace(settings=settings))

    def with_anchors_at(self, height: float) -> "Draft":
        """Those that were at `anchor_height`."""
        before = self.anchor_height
        level: Anchors = {n: (x, y, height) for n, (x, y, z) in self.placed.items() if z == before}
        return self.with_heights(anchor_height=height).with_places(level)

    def walking(self) -> "Draft":
        """Anchors that have a place keep it."""
        settings = self.given.settings.with_values({"learn": True})
        return Draft(self.given, self.site, self.given._replace(settings=settings))

    def walked(self, site: KnownSite) -> "Draft":
        return Draft(placed_part(configured(site, self.given)), site)

    def with_places(self, places: Anchors) -> "Draft":
        """What was learnt of an anchor goes, if it is now elsewhere."""
        before = self.given.anchors
        anchors = before | places
        id_map(anchors)  # raises for ids that cannot be told apart
        changed = [name for name, at in places.items() if at != before.get(name)]
        return self._without_survey_of(changed)._with_anchors(anchors)

    def without(self, names: Collection[str]) -> "Draft":
        kept = {name: at for name, at in self.given.anchors.items() if name not in names}
        return self._without_survey_of(names)._with_anchors(kept)

    def with_distances(self, distances: Sequence[Distance]) -> tuple["Draft", list[str]]:
        """A new site, of the anchors that they name. And warnings."""
        unplaced = {name: at for name, at in self.given.anchors.items() if not is_placed(at)}
        found = taped(
            distances, with_their_anchors(unplaced, distances, self.given.settings.anchor_height)
        )
        return self.emptied().with_places(found.anchors), found.warnings

    def moved(self, motion: Rigid) -> "Draft":
        anchors = self.given.anchors | moved_anchors(self.placed, motion)
        return self._replace(site=moved(self.site, motion))._with_anchors(anchors)

    def emptied(self) -> "Draft":
        """A fitted offset and scale go with the survey, since they may be as wrong as it was."""
        settings = replace(self.given.settings, range_offsets={})
        shared = (name for name in self.site.radio if not name.startswith(OFFSET_PREFIX))
        settings = settings.with_values({name: self.site.radio[name].given for name in shared})
        return Draft(Configuration(settings, {}))

    def _with_anchors(self, anchors: Anchors) -> "Draft":
        return Draft(self.given._replace(anchors=anchors), self.site)

    def _without_survey_of(self, names: Iterable[str]) -> "Draft":
        gone, site, settings = set(names) & self.site.anchors.keys(), self.site, self.given.settings
        terms = {OFFSET_PREFIX + name for name in gone}
        site = site._replace(
            anchors={name: each for name, each in site.anchors.items() if name not in gone},
            radio={name: term for name, term in site.radio.items() if name not in terms},
        )
        offsets = {name: own for name, own in settings.range_offsets.items() if name not in gone}
        given = self.given._replace(settings=replace(settings, range_offsets=offsets))
        return Draft(given, site if site.anchors else site._replace(path_std=0.0))
