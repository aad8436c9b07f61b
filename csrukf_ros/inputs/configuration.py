"""Settings and anchors from flat parameter values, alike for the node and the command line."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.csv_folder import read_anchors
from csrukf_ros.inputs.settings import DECLARED, NodeSettings
from csrukf_ros.tracking.declaration import changed, finite_number, unknown_setting

Anchors = dict[str, tuple[float, ...]]
ANCHOR_PREFIX = "anchors."
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


class Configuration(NamedTuple):
    settings: NodeSettings
    anchors: Anchors


def configure(values: Mapping[str, Any], warn: Callable[[str], None]) -> Configuration:
    """Unknown names only earn a warning, as in ROS: a shared file holds other nodes' too."""
    known = list(DECLARED)
    for name in values:
        if name not in known and not name.startswith((ANCHOR_PREFIX, *ROS_OWN)):
            warn(f"ignored: {unknown_setting(name, known)}")
    settings = changed(NodeSettings(), {n: value for n, value in values.items() if n in known})
    anchors = (
        read_anchors(Path(settings.anchors_file).expanduser()) if settings.anchors_file else {}
    )
    return Configuration(settings, {**anchors, **anchors_from(values)})


def anchors_from(values: Mapping[str, Any]) -> Anchors:
    """The anchors among `anchors.<id>: [x, y, z]` and `anchors.<id>.x: …`."""
    axes: dict[str, dict[str, float]] = {}
    for name, value in values.items():
        if not name.startswith(ANCHOR_PREFIX):
            continue
        anchor, _, axis = name.removeprefix(ANCHOR_PREFIX).rpartition(".")
        if isinstance(value, str) and value.startswith("["):
            value = value.strip("[]").split(",")
        if not isinstance(value, str) and hasattr(value, "__len__") and len(value) in (2, 3):
            numbers = [finite_number(name, number) for number in value]
            axes[name.removeprefix(ANCHOR_PREFIX)] = dict(zip("xyz", numbers, strict=False))
        elif anchor and axis.lower() in ("x", "y", "z"):
            axes.setdefault(anchor, {})[axis.lower()] = finite_number(name, value)
        else:
            raise CsrukfError(f"{name} must be [x, y, z] or {{x: …, y: …, z: …}}, not {value!r}")
    for anchor, given in axes.items():
        if missing := [axis for axis in "xy" if axis not in given]:
            raise CsrukfError(f"{ANCHOR_PREFIX}{anchor} has no {' or '.join(missing)}")
    return {anchor: (at["x"], at["y"], at.get("z", 0.0)) for anchor, at in axes.items()}
