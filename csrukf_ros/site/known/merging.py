"""Joins two surveys of one site, such as two robots'."""

from math import dist, hypot

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.known_site import KnownAnchor, KnownSite
from csrukf_ros.site.known.cells import are_near, pooled
from csrukf_ros.site.known.comparing import CONTRADICTION
from csrukf_ros.site.known.framing import SAME_SHAPE, motion_onto, moved, respelt
from csrukf_ros.site.known.updating import ON_THE_WAY
from csrukf_ros.tracking.links.atlas import SAME_PLACE
from csrukf_ros.tracking.models.survey import expected
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

FEWEST_COMPARED = 20  # places


def merged(site: KnownSite, other: KnownSite, is_outdated: bool = False) -> KnownSite:
    """In the first one's frame, which also wins where they disagree.

    If the other `is_outdated`, it only fills in the places that the first lacks.
    """
    if not site.anchors:
        return other
    if not other.anchors:
        return site
    places = {name: each.position for name, each in site.anchors.items()}
    other = _in_frame_of(site, respelt(other, places))
    both = _joined_sites(site, other, is_outdated)
    return both._replace(path_std=max(site.path_std, other.path_std))


def filled_in(site: KnownSite, outdated: KnownSite) -> KnownSite:
    """With the places and the anchors that it lacks, from a lesser survey in the same frame."""
    return _joined_sites(site, outdated, is_outdated=True)


def _joined_sites(site: KnownSite, other: KnownSite, is_outdated: bool) -> KnownSite:
    longer = _longer_by(site, other)
    anchors = {name: each.lengthened(longer) for name, each in other.anchors.items()}
    for name, anchor in site.anchors.items():
        anchors[name] = _joined(anchor, anchors[name], is_outdated) if name in anchors else anchor
    ordered = {name: anchors[name] for name in {**site.anchors, **anchors}}
    return KnownSite(ordered, {**other.radio, **site.radio}, site.path_std)


def _in_frame_of(site: KnownSite, other: KnownSite) -> KnownSite:
    """Most of their anchors must agree. One that does not has been moved in between."""
    common = {name: each for name, each in site.anchors.items() if name in other.anchors}
    apart = [dist(each.position, other.anchors[name].position) for name, each in common.items()]
    if len(apart) >= 2 and np.median(apart) <= SAME_PLACE:
        return other
    places = {name: each.position for name, each in common.items()}
    left_out = [None, *places] if len(places) > FEWEST_ANCHORS else [None]
    for name in left_out:
        if motion := motion_onto(other, {n: at for n, at in places.items() if n != name}):
            return moved(other, motion)
    raise CsrukfError(
        "it is of another site: it must share two or more anchors, in the same layout"
    )


def _longer_by(site: KnownSite, other: KnownSite) -> float:
    """The first one's ranges than the other's, as another tag has another offset."""
    differences = [
        _differences(anchor, other.anchors[name].restated(anchor.position))[0]
        for name, anchor in site.anchors.items()
        if name in other.anchors
    ]
    shared = np.concatenate([[], *differences])
    if np.isfinite(shared).sum() >= FEWEST_COMPARED:
        return float(np.nanmedian(shared))
    first, second = (each.radio.get("range_offset") for each in (site, other))
    return first.value - second.value if first and second else 0.0


def _joined(anchor: KnownAnchor, other: KnownAnchor, is_outdated: bool) -> KnownAnchor:
    if dist(anchor.position, other.position) > SAME_SHAPE + 2 * hypot(anchor.std, other.std):
        return anchor
    other = other.restated(anchor.position)
    differences, stds = _differences(anchor, other)
    is_replaced = (
        np.isfinite(differences) if is_outdated else np.abs(differences) > CONTRADICTION * stds
    )
    cells = pooled(anchor.cells, other.cells.where(~is_replaced))
    own = anchor if anchor.is_surveyed else other
    return anchor._replace(cells=cells, clear_excess=own.clear_excess, caution=own.caution)


def _differences(anchor: KnownAnchor, other: KnownAnchor) -> Array:
    """At each of the other's places, and their deviations. NaN where the first has none."""
    cells = other.cells
    found, link = np.full((2, len(cells.places)), np.nan), anchor.link
    for row in np.flatnonzero(are_near(cells.places, anchor.cells.places, ON_THE_WAY)):
        excess, std, _ = expected(link, cells.places[row, :2], 0.0)
        found[:, row] = excess - cells.excesses[row], hypot(std, cells.spreads[row])
    return found
