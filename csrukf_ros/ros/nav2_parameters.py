"""Readies nav2's parameters, from its own example or from the user's file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.yaml_file import compose, yaml_text

# Each has an `odom_topic`, which nav2's examples mostly leave at its default.
ODOMETRY_READERS = (
    "controller_server",
    "bt_navigator",
    "velocity_smoother",
    "docking_server",
    "following_server",
)
# From Kilted on, by the launch argument with which nav2's bringup_launch.py fills each in.
ZONE_PLACEHOLDERS = {
    "use_keepout_zones": "KEEPOUT_ZONE_ENABLED",
    "use_speed_zones": "SPEED_ZONE_ENABLED",
}
NAMESPACE_PLACEHOLDER = "<robot_namespace>"  # likewise, on Humble and Jazzy


def adapted_example(example: Path, changes: Path, namespace: str, names: Mapping[str, str]) -> Any:
    """`names` maps the example's frames and topics to the robot's."""
    return _renamed(_merged(read(example), read(changes)), "", namespace.rstrip("/"), names)


def read(path: Path) -> dict[str, Any]:
    compose(path)  # which names the line of a mistake, and bounds the size
    try:
        values = yaml.safe_load(yaml_text(path))
    except (yaml.YAMLError, ValueError) as error:
        raise CsrukfError(f"{path}: {str(error).splitlines()[0]}") from None
    if not isinstance(values, dict):
        raise CsrukfError(f"{path}: expected nav2's nodes, such as controller_server:")
    return values


def with_odometry(values: dict[str, Any], topic: str | None) -> Any:
    """For each node of nav2 that has no topic of its own."""
    if not topic:
        return values
    own = {"ros__parameters": {"odom_topic": topic}}
    return _merged({name: own for name in ODOMETRY_READERS if name in values}, values)


def filled_in(value: Any, namespace: str, zones: Mapping[str, bool]) -> Any:
    """Without placeholders. `zones` are by launch argument."""
    if isinstance(value, dict):
        return {name: filled_in(each, namespace, zones) for name, each in value.items()}
    if not isinstance(value, str):
        return value
    for argument, placeholder in ZONE_PLACEHOLDERS.items():
        if value == placeholder:
            return zones[argument]
    return value.replace(NAMESPACE_PLACEHOLDER, namespace.rstrip("/"))


def _merged(values: Any, changes: Any) -> Any:
    if not (isinstance(values, dict) and isinstance(changes, dict)):
        return changes
    return values | {key: _merged(values.get(key), value) for key, value in changes.items()}


def _renamed(value: Any, key: str, namespace: str, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {name: _renamed(each, name, namespace, names) for name, each in value.items()}
    if not isinstance(value, str):
        return value
    if key.endswith(("frame", "frame_id")):
        return names.get(value, value)
    if key == "odom_topic" and "odom_topic" in names:
        return names["odom_topic"]
    # Such as /scan, which a robot in a namespace does not publish.
    return namespace + value if key.endswith("topic") and value.startswith("/") else value
