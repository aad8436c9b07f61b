"""The page's commands that change a draft. Each is a JSON object, whose `do` names it."""

from collections.abc import Callable
from math import radians

import numpy as np

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.distances import TAPE_STD, Distance
from csrukf_ros.live.setup.draft import Draft
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_RANGE
from csrukf_ros.viewer.scene import Json

Changed = tuple[Draft, str]  # with what to tell the user


def number(
    values: Json, name: str, low: float = -MAX_COORDINATE, high: float = MAX_COORDINATE
) -> float:
    value = values.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise CsrukfError(f"{name.replace('_', ' ')} must be a number from {low:g} to {high:g}")
    return float(value)


def _name(values: Json, name: str) -> str:
    value = values.get(name)
    if not (isinstance(value, str) and value.isprintable()):
        raise CsrukfError(f"{name} must be an anchor's id")
    return value


def _rows(values: Json, name: str) -> list[Json]:
    rows = values.get(name)
    if not (isinstance(rows, list) and all(isinstance(each, dict) for each in rows)):
        raise CsrukfError(f"{name} must be a list of objects")
    return rows


def _with_both_heights(draft: Draft, command: Json) -> Draft:
    return draft.with_heights(
        anchor_height=number(command, "anchor_height"), tag_height=number(command, "tag_height")
    )


def _walk(draft: Draft, command: Json) -> Changed:
    return _with_both_heights(draft, command).walking(), ""


def _tag_height(draft: Draft, command: Json) -> Changed:
    return draft.with_heights(tag_height=number(command, "tag_height")), ""


def _anchor_height(draft: Draft, command: Json) -> Changed:
    changed = draft.with_anchors_at(number(command, "anchor_height"))
    moved = [name for name, at in changed.placed.items() if at != draft.given.anchors[name]]
    if not moved:
        return changed, "no placed anchor has changed: give each one's z under Places"
    return changed, (
        f"the new height holds for {listed(moved)}. If a walk or distances placed them with a "
        "wrong one, start over"
    )


def _places(draft: Draft, command: Json) -> Changed:
    """An anchor with no x loses its place."""
    rows = {_name(row, "id"): row for row in _rows(command, "places")}
    places: Anchors = {
        name: tuple(number(row, axis) for axis in "xyz") for name, row in rows.items() if "x" in row
    }
    draft, _ = _tag_height(draft, command)
    return draft.without(rows.keys() - places.keys()).with_places(places), ""


def _distances(draft: Draft, command: Json) -> Changed:
    distances = [
        Distance(
            _name(row, "first"),
            _name(row, "second"),
            number(row, "length", 0.01, MAX_RANGE),
            TAPE_STD,
        )
        for row in _rows(command, "distances")
    ]
    if any(each.first == each.second for each in distances):
        raise CsrukfError("a distance is from an anchor to itself")
    draft, warnings = _with_both_heights(draft, command).with_distances(distances)
    if warnings:
        return draft, f"the anchors are placed, but {'; '.join(warnings)}"
    return draft, "the anchors are placed, perhaps as their mirror image"


def _drag(draft: Draft, command: Json) -> Changed:
    name = _name(command, "id")
    if name not in draft.placed:
        raise CsrukfError("that anchor has no place yet")
    _, _, z = draft.placed[name]
    return draft.with_places({name: (number(command, "x"), number(command, "y"), z)}), ""


def _shift(draft: Draft, command: Json) -> Changed:
    return _moved(draft, Rigid(0.0, complex(number(command, "x"), number(command, "y")))), ""


def _turn(draft: Draft, command: Json) -> Changed:
    return _about_the_middle(draft, Rigid(radians(number(command, "degrees", -360, 360)), 0j)), ""


def _mirror(draft: Draft, _command: Json) -> Changed:
    return _about_the_middle(draft, Rigid(0.0, 0j, is_mirrored=True)), ""


def _start_over(draft: Draft, _command: Json) -> Changed:
    return draft.emptied(), ""


def _about_the_middle(draft: Draft, motion: Rigid) -> Draft:
    shift = draft.middle - complex(motion(np.array(draft.middle)))
    return _moved(draft, motion._replace(shift=shift))


def _moved(draft: Draft, motion: Rigid) -> Draft:
    if not draft.placed:
        raise CsrukfError("no anchor has a place yet")
    return draft.moved(motion)


COMMANDS: dict[str, Callable[[Draft, Json], Changed]] = {
    "walk": _walk,
    "tag_height": _tag_height,
    "anchor_height": _anchor_height,
    "places": _places,
    "distances": _distances,
    "drag": _drag,
    "shift": _shift,
    "turn": _turn,
    "mirror": _mirror,
    "start_over": _start_over,
}
