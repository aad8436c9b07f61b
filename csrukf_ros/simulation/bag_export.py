"""Writes a simulated drive as a bag."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import (
    Nodetype,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.typesys import Stores, get_types_from_msg
from rosbags.typesys.store import Typestore

from csrukf_ros.inputs.bags.definitions import own_types, typestore
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import START, Moment
from csrukf_ros.simulation.scenarios import Scenario

Entry = tuple[str, int, topics.Fields]  # topic, time of arrival, message
_UNSET = QosTime(0, 0)
# So that `ros2 bag play` offers tf_static to late joiners.
_LATCHED = Qos(
    QosHistory.KEEP_LAST, 1, QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL,
    _UNSET, _UNSET, QosLiveliness.AUTOMATIC, _UNSET, False,
)  # fmt: skip


def entries_of(
    scenario: Scenario, moments: Iterable[Moment], slam: bool = False
) -> Iterator[Entry]:
    yield "tf_static", START - 1, topics.mount_message(scenario, START)
    for moment in moments:
        for order, (topic, fields) in enumerate(topics.messages(moment, slam)):
            yield topic, moment.stamp + order, fields


def write_bag(
    path: Path,
    storage: str,
    entries: Iterable[Entry],
    types: Mapping[str, str] = topics.TYPES,
    definitions: dict[str, Any] | None = None,
    compression: str | None = None,
) -> None:
    """`storage` is mcap, sqlite or ros1; `compression` is file, message or storage."""
    is_ros1 = storage == "ros1"
    tf = get_types_from_msg("geometry_msgs/TransformStamped[] transforms", topics.TYPES["tf"])
    base = Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY
    store = typestore(base, tf, own_types(), definitions or {})
    writer: Any
    if is_ros1:
        writer = rosbag1.Writer(path)
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if storage == "mcap" else "SQLITE3"]
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    connections: dict[str, Any] = {}
    with writer:
        for topic, arrival, fields in entries:
            kind = types[topic]
            if topic not in connections:
                latching = {"latching": 1} if is_ros1 else {"offered_qos_profiles": [_LATCHED]}
                options = latching if topic == "tf_static" else {}
                connections[topic] = writer.add_connection(
                    f"/{topic}", kind, typestore=store, **options
                )
            writer.write(connections[topic], arrival, serialize(_build(store, kind, fields), kind))


def _build(store: Typestore, kind: str, fields: topics.Fields) -> Any:
    """A message with `fields`, and zeros elsewhere."""
    _, described = store.fielddefs[kind]
    return store.types[kind](**{n: _value(store, of, fields.get(n)) for n, of in described})


def _value(store: Typestore, description: Any, given: Any) -> Any:
    form, detail = description
    if form == Nodetype.NAME:
        return _build(store, detail, given or {})
    if form == Nodetype.BASE:
        if given is not None:
            return given
        base_type, _ = detail
        return "" if base_type == "string" else 0
    element, length = detail
    if given is None:
        given = [None] * length if form == Nodetype.ARRAY else []
    element_form, element_detail = element
    if element_form == Nodetype.BASE and element_detail[0] != "string":
        numbers = given if isinstance(given, np.ndarray) else [each or 0 for each in given]
        return np.asarray(numbers, dtype=element_detail[0])
    return [_value(store, element, each) for each in given]
