"""Moves a known site into another frame, and lets the user's own values overrule it."""

from collections.abc import Mapping
from math import dist, nan

import numpy as np

from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map, is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import NO_CELLS, KnownAnchor, KnownSite, Place, Term
from csrukf_ros.site import rigid
from csrukf_ros.site.batch.unknowns import Z
from csrukf_ros.site.known.radio import radio_of
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.tracking.links.atlas import SAME_PLACE
from csrukf_ros.tracking.settings import OFFSET_PREFIX

ROUNDING = 1e-3  # between two values that are meant to be the same
SAME_SHAPE = 0.5  # m by which an anchor may miss its place in another frame


def moved(site: KnownSite, motion: Rigid) -> KnownSite:
    anchors = {}
    for name, anchor in site.anchors.items():
        cells = anchor.cells._replace(places=motion.rows(anchor.cells.places))
        anchors[name] = anchor._replace(position=_moved(anchor.position, motion), cells=cells)
    return site._replace(anchors=anchors)


def moved_anchors(anchors: Anchors, motion: Rigid) -> Anchors:
    return {name: _moved(place, motion) for name, place in anchors.items()}


def _moved(place: Place, motion: Rigid) -> Place:
    return tuple((motion.rows(np.array([place]))[0].round(4) + 0.0).tolist())


def motion_onto(site: KnownSite, places: Mapping[str, Place]) -> Rigid | None:
    """That brings the site's anchors to those `places`, if they have its shape."""
    names = [name for name in places if name in site.anchors]
    if len(names) < 2:
        return None
    points = np.array([complex(*site.anchors[name].position[:2]) for name in names])
    targets = np.array([complex(*places[name][:2]) for name in names])
    allowed = SAME_SHAPE + 2 * np.array([site.anchors[name].std for name in names])
    for is_mirrored in (False, True):
        motion = rigid.onto(points, targets, is_mirrored)
        if (np.abs(motion(points) - targets) < allowed).all():
            return motion
    return None


def overruled(site: KnownSite, given: Configuration) -> tuple[KnownSite, list[str]]:
    """With what the user has changed since it was learnt, and notes that say so."""
    site = respelt(site, given.anchors)
    placed = {name: at for name, at in given.anchors.items() if is_placed(at)}
    known = {name: at for name, at in placed.items() if name in site.anchors}
    changed = {name: at for name, at in known.items() if _is_news(at, site.anchors[name])}
    # Otherwise the user has mended single anchors, in the frame that the others keep.
    may_be_a_frame = len(changed) >= max(len(known) - 1, 1) or not any(
        is_placed(site.anchors[name].given) for name in changed
    )
    motion = motion_onto(site, known) if changed and may_be_a_frame else None
    notes = []
    if motion:
        site, changed = moved(site, motion), known
        notes.append(f"the site is moved into the frame of anchors {', '.join(known)}")
    anchors = {}
    for name, anchor in site.anchors.items():
        if placed and name not in given.anchors and is_placed(anchor.given):
            notes.append(f"anchor {name} is no longer listed, and is forgotten")
            continue
        new = _with_height(anchor, _given_height(name, given))
        if name in changed:
            new = _put(new, changed[name][:Z], keeps_cells=motion is not None)
        if anchor.is_surveyed and not new.is_surveyed:
            notes.append(f"anchor {name} is where you have put it, and is surveyed anew")
        anchors[name] = new._replace(given=placed.get(name, new.given))
    return KnownSite(anchors, _radio(site, anchors, given), site.path_std), notes


def respelt(site: KnownSite, anchors: Anchors) -> KnownSite:
    """With each id as it is spelt among the `anchors`."""
    known = id_map(anchors)
    names = {name: known.find(name).name if name in known else name for name in site.anchors}
    terms = {OFFSET_PREFIX + old: OFFSET_PREFIX + new for old, new in names.items()}
    return site._replace(
        anchors={names[name]: anchor for name, anchor in site.anchors.items()},
        radio={terms.get(name, name): term for name, term in site.radio.items()},
    )


def _is_news(place: Place, anchor: KnownAnchor) -> bool:
    """A calibration's parameter file has the learnt position, and the user's own the given one."""
    return not any(
        dist(place[:Z], each[:Z]) <= ROUNDING for each in (anchor.position, anchor.given)
    )


def _given_height(name: str, given: Configuration) -> float | None:
    if name in given.anchors:
        return given.anchors[name][Z]
    return given.settings.anchor_height if given.settings.finds_anchors else None


def _with_height(anchor: KnownAnchor, height: float | None) -> KnownAnchor:
    earlier = anchor.position[Z], anchor.given[Z]
    if height is None or any(abs(height - each) <= ROUNDING for each in earlier):
        return anchor
    if abs(height - anchor.position[Z]) > SAME_PLACE:  # its x and y were found with the wrong one
        anchor = anchor._replace(cells=NO_CELLS, std=anchor.std and max(anchor.std, SAME_SHAPE))
    return anchor.restated((*anchor.position[:Z], height))._replace(given=(nan, nan, height))


def _put(anchor: KnownAnchor, place: Place, keeps_cells: bool) -> KnownAnchor:
    """At the user's x and y, which are taken as exact."""
    if not keeps_cells and dist(place, anchor.position[:Z]) > SAME_PLACE:
        anchor = anchor._replace(cells=NO_CELLS)
    return anchor.restated((*place, anchor.position[Z]))._replace(std=0.0, is_gone=False)


def _radio(
    site: KnownSite, anchors: Mapping[str, KnownAnchor], given: Configuration
) -> dict[str, Term]:
    every = {name: each.position for name, each in anchors.items()} | given.anchors
    values, radio = radio_of(given._replace(anchors=every)), {}
    for name, term in site.radio.items():
        if name.startswith(OFFSET_PREFIX) and name.removeprefix(OFFSET_PREFIX) not in anchors:
            continue
        own = values.get(name, 0.0)
        is_news = all(abs(own - each) > ROUNDING for each in (term.value, term.given))
        radio[name] = Term(own if is_news else term.value, term.std, own)
    return radio
