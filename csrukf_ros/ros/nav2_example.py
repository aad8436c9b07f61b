"""Adapts the example parameters that come with nav2, whose names differ in each distribution."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml


def adapted_example(example: Path, changes: Path, namespace: str, names: Mapping[str, str]) -> Any:
    """`names` maps the example's frames and topics to the robot's."""
    values, own = (yaml.safe_load(path.read_text(encoding="utf-8")) for path in (example, changes))
    return _renamed(_merged(values, own), "", namespace.rstrip("/"), names)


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
