"""All that is known of a site, as the survey file holds it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.events import Survey, SurveyedLink, with_path_std

Place = tuple[float, ...]


class Cells(NamedTuple):
    """A row a place, as in a `SurveyedLink`.

    A weight counts the drives that agree on it. An age is the seconds driven since the last did.
    """

    places: Array
    excesses: Array
    spreads: Array
    weights: Array
    ages: Array

    def where(self, rows: Any) -> "Cells":
        return Cells._make(column[rows] for column in self)

    @staticmethod
    def joined(parts: Sequence["Cells"]) -> "Cells":
        return Cells._make(map(np.concatenate, zip(*parts, strict=True)))

    @staticmethod
    def fresh(link: SurveyedLink) -> "Cells":
        count = len(link.places)
        return Cells(link.places, link.excesses, link.spreads, np.ones(count), np.zeros(count))


NO_CELLS = Cells(np.zeros((0, 3)), *np.zeros((4, 0)))


class KnownAnchor(NamedTuple):
    """`std` is of its x and of its y.

    `given` is where the user had it when it was learnt, with NaN if only its height was given.
    """

    position: Place
    std: float
    given: Place
    cells: Cells = NO_CELLS
    clear_excess: float = 0.0
    caution: float = 1.0
    is_gone: bool = False

    @property
    def is_surveyed(self) -> bool:
        return len(self.cells.places) > 0

    @property
    def link(self) -> SurveyedLink:
        (x, y, z), cells = self.position, self.cells
        return SurveyedLink(
            (x, y, z), cells.places, cells.excesses, cells.spreads, self.clear_excess, self.caution
        )

    def restated(self, position: Place) -> "KnownAnchor":
        """It has not moved, but is now believed to be there. So each place keeps its range."""
        places = self.cells.places
        old, new = (np.linalg.norm(places - at, axis=1) for at in (self.position, position))
        cells = self.cells._replace(excesses=self.cells.excesses + old - new)
        return self._replace(position=position, cells=cells)

    def lengthened(self, metres: float) -> "KnownAnchor":
        """Every range to it is now so much longer."""
        cells = self.cells._replace(excesses=self.cells.excesses + metres)
        return self._replace(cells=cells, clear_excess=self.clear_excess + metres)


class Term(NamedTuple):
    """A parameter of the radios. `given` is what the user had, when it was learnt."""

    value: float
    std: float
    given: float


class KnownSite(NamedTuple):
    """`radio` is by parameter name. `path_std` is the surveyed places' doubt on each axis."""

    anchors: Mapping[str, KnownAnchor]
    radio: Mapping[str, Term]
    path_std: float = 0.0

    @property
    def survey(self) -> Survey:
        links = {name: each.link for name, each in self.anchors.items() if each.is_surveyed}
        return with_path_std(Survey(links), self.path_std)

    @property
    def is_surveyed(self) -> bool:
        return any(each.is_surveyed for each in self.anchors.values())

    def with_anchors(self, changed: Mapping[str, KnownAnchor]) -> "KnownSite":
        return self._replace(anchors={**self.anchors, **changed})


UNKNOWN_SITE = KnownSite({}, {})
