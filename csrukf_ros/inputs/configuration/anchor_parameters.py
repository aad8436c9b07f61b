"""Anchors and tags as flat parameter values."""

from collections.abc import Mapping
from math import isnan, nan
from typing import Any

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.declaration import finite_number

Anchors = dict[str, tuple[float, ...]]
ANCHOR_PREFIX, TAG_PREFIX = "anchors.", "tags."
PLACE_PREFIXES = ANCHOR_PREFIX, TAG_PREFIX


def anchors_from(values: Mapping[str, Any], prefix: str = ANCHOR_PREFIX) -> Anchors:
    """The places among `anchors.<id>: [x, y, z]` and `anchors.<id>.x: …`, or another prefix.

    An anchor with no x and y has NaN for them.
    """
    axes: dict[str, dict[str, float]] = {}
    for name, value in values.items():
        if not name.startswith(prefix):
            continue
        anchor, _, axis = name.removeprefix(prefix).rpartition(".")
        if isinstance(value, str) and value.startswith("["):
            value = value.strip("[]").split(",")
        if not isinstance(value, str) and hasattr(value, "__len__") and len(value) in (2, 3):
            numbers = [finite_number(name, number) for number in value]
            axes[name.removeprefix(prefix)] = dict(zip("xyz", numbers, strict=False))
        elif anchor and axis.lower() in ("x", "y") and value in ("", None):
            axes.setdefault(anchor, {})
        elif anchor and axis.lower() in ("x", "y", "z"):
            axes.setdefault(anchor, {})[axis.lower()] = finite_number(name, value)
        else:
            raise CsrukfError(f"{name} must be [x, y, z] or {{x: …, y: …, z: …}}, not {value!r}")
    for anchor, given in axes.items():
        if prefix == ANCHOR_PREFIX and given.keys() <= {"z"}:
            given |= {"x": nan, "y": nan}
        if missing := [axis for axis in "xy" if axis not in given]:
            raise CsrukfError(f"{prefix}{anchor} has no {' or '.join(missing)}")
    return {anchor: (at["x"], at["y"], at.get("z", 0.0)) for anchor, at in axes.items()}


def is_placed(place: tuple[float, ...]) -> bool:
    return not isnan(place[0])


def require_places(anchors: Anchors) -> None:
    if unplaced := [name for name, place in anchors.items() if not is_placed(place)]:
        raise CsrukfError(
            f"no x and y are given for anchor {listed(unplaced)}: measure them, set learn to true, "
            "or let csrukf calibrate find them from a drive"
        )


def id_map(anchors: Anchors) -> AnchorMap:
    """For ids and heights, also of anchors that have no place yet: those are put at 0, 0."""
    return AnchorMap(
        {n: at if is_placed(at) else (0.0, 0.0, *at[2:]) for n, at in anchors.items()} or None
    )
