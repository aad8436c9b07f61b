"""Each preset's messages, as its driver would fill them for two anchors at 3.5 m and 4.25 m."""

from pathlib import Path
from typing import NamedTuple

import yaml
from rosbags.typesys import get_types_from_msg

from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.messages.layouts import completed
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.tracking.admission.anchors import AnchorMap

LAYOUTS = yaml.safe_load(Path(__file__).with_name("interfaces.yaml").read_text())
ANCHORS = {"1": (0, 0), "2": (5, 0), "0xDCAE": (0, 5)}
HEADER = {"stamp": {"sec": 1_700_000_000, "nanosec": 5}}


class Example(NamedTuple):
    """`expected` has each range's anchor, metres and label, with what is for others left out."""

    preset: str
    type: str
    messages: list
    settings: dict
    expected: tuple = (("1", 3.5, None), ("2", 4.25, None))


def _nodes(tag):
    nodes = [(1, 1, 3.5), (2, 9, 1.0), (1, 2, 4.25)]
    fields = "role", "id", "dis", "rx_rssi", "fp_rssi"
    return {"id": tag, "nodes": [dict(zip(fields, (*n, -80.0, -88.0), strict=True)) for n in nodes]}


def _ros2(name):
    return f"uwb_driver_layouts/msg/{name}"


def _ros1(name):
    return f"ros1_driver_layouts/msg/{name}"


_WITH_HEX = (("1", 3.5, None), ("0xDCAE", 4.25, None))
_LABELLED = (("1", 3.5, 0.0), ("2", 4.25, 1.0))
ROS2_EXAMPLES = [
    Example(
        "nooploop_nodeframe2", _ros2("LinktrackNodeframe2"), [_nodes(5), _nodes(0)], {"tag": "0"}
    ),
    Example("nooploop_nodeframe3", _ros2("LinktrackNodeframe3"), [{"nodes": []}, _nodes(0)], {}),
    Example(
        "nooploop_tagframe0",
        _ros2("LinktrackTagframe0"),
        [{"dis_arr": [0.0, 3.5, 4.25, 0.0, 0.0, 0.0, 0.0, 0.0]}],
        {},
    ),
    Example(
        "dwm1001",
        _ros2("UWBMeas"),
        [{"measurements": [{"id": "0001", "dist": 3.5}, {"id": "DCAE", "dist": 4.25}]}],
        {},
        _WITH_HEX,
    ),
    Example(
        "nooploop_anchorframe0",
        _ros2("LinktrackAnchorframe0"),
        [
            {
                "nodes": [
                    {"id": 3, "dis_arr": [9.0] * 8},
                    {"id": 5, "dis_arr": [0.0, 3.5, 4.25] + [0.0] * 5},
                ]
            }
        ],
        {"tag": "5"},
    ),
    Example(
        "nooploop_nodeframe4",
        _ros2("LinktrackNodeframe4"),
        [
            {"tags": [{"id": 5, "anchors": []}]},
            {
                "tags": [
                    {"id": 5, "anchors": [{"id": 1, "dis": 3.5}, {"id": 2, "dis": 4.25}]},
                    {"id": 3, "anchors": [{"id": 1, "dis": 9.0}]},
                ]
            },
        ],
        {"tag": "5"},
    ),
    *(
        Example(
            preset,
            _ros2(name),
            [
                {anchor: 1, "range": 3500},
                {anchor: 1, tag: 8, "range": 1},
                {anchor: 0xDCAE - 0x10000, "range": 4250},
            ],
            {"tag": "0"},
            _WITH_HEX,
        )
        for preset, name, anchor, tag in (
            ("gtec", "Ranging", "anchor_id", "tag_id"),
            ("pozyx", "PozyxRanging", "destination_id", "origin_id"),
        )
    ),
    Example(
        "pozyx_simulation",
        _ros2("UwbData"),
        [{}, {"destination_id": [1, 0xDCAE], "distance": [3500.0, 4250.0]}],
        {},
        _WITH_HEX,
    ),
    Example(
        "px4",
        _ros2("UwbDistance"),
        [{"anchor_distance": [0, 350, 425] + [0] * 9, "nlos": [False, False, True] + [False] * 9}],
        {},
        _LABELLED,
    ),
    Example(
        "dwm1001_shell",
        "std_msgs/msg/String",
        [
            {"data": "dwm> les"},
            {"data": "0001[0.00,0.00,0.00]=3.50 le_us=12"},
            {"data": "DIST,1,AN0,DCAE,0.00,5.00,0.00,4.25\r\n"},
        ],
        {},
        _WITH_HEX,
    ),
    Example(
        "makerfabs",
        "std_msgs/msg/String",
        [{"data": '{"links":[{"A":"1","R":"3.5"},{"A":"2","R":"0.0"},{"A":"DCAE","R":"4.25"}]}'}],
        {},
        _WITH_HEX,
    ),
    Example(
        "dwm3001_cli",
        "std_msgs/msg/String",
        [
            {"data": "SESSION_INFO_NTF: {session_handle=1, sequence_number=0, n_measurements=3"},
            {"data": ' [mac_address=0x0001, status="SUCCESS", distance[cm]=350];'},
            {"data": ' [mac_address=0x0002, status="RX_TIMEOUT"];'},
            {"data": ' [mac_address=0xdcae, status="SUCCESS", distance[cm]=425]}'},
        ],
        {},
        _WITH_HEX,
    ),
    Example(
        "mauwb",
        "std_msgs/msg/String",
        [{"data": "AT+RANGE=tid:0,mask:06,seq:1,range:(0,350,425,0),ancid:(-1,1,2,-1)"}],
        {},
    ),
    Example(
        "trek1000",
        "std_msgs/msg/String",
        [{"data": "mc 06 00000000 00000dac 0000109a 00000000 0012 11 00003e80 t0:0"}],
        {},
    ),
    Example(
        "decar",
        _ros2("RangeStamped"),
        [
            {"header": HEADER, "from_id": a, "to_id": b, "range": r}
            for a, b, r in [(10, 1, 3.5), (11, 1, 9.0), (1, 2, 5.0), (2, 10, 4.25)]
        ],
        {"tag": "10"},
    ),
    Example(
        "mrs",
        _ros2("RangeWithCovarianceArrayStamped"),
        [
            {
                "header": HEADER,
                "ranges": [
                    {"id": i, "range": {"range": r}, "variance": 0.04}
                    for i, r in [(1, 3.5), (2, 4.25)]
                ],
            }
        ],
        {},
    ),
    Example(
        "aau",
        _ros2("TwoWayRangeStamped"),
        [
            {"header": HEADER, "uwb_id2": 1, "range_raw": 3.5, "los": True},
            {"header": HEADER, "uwb_id1": 2, "range_raw": 4.25, "los": False},
        ],
        {},
        _LABELLED,
    ),
    Example(
        "marvelmind",
        _ros2("BeaconDistance"),
        [
            {"address_hedge": 7, "address_beacon": i, "distance_m": r}
            for i, r in [(1, 3.5), (2, 4.25)]
        ],
        {"tag": "7"},
    ),
    Example(
        "range_by_frame",
        "sensor_msgs/msg/Range",
        [{"header": {**HEADER, "frame_id": i}, "range": r} for i, r in [("1", 3.5), ("2", 4.25)]],
        {},
    ),
    Example(
        "mrpt",
        _ros2("ObservationRangeBeacon"),
        [
            {
                "header": HEADER,
                "sensor_std_range": 0.1,
                "sensed_data": [{"id": 1, "range": 3.5}, {"id": 2, "range": 4.25}],
            }
        ],
        {},
    ),
    Example(
        "range_by_topic",
        "sensor_msgs/msg/Range",
        [{"range": 4.25}],
        {"topic": "uwb/range_2"},
        (("2", 4.25, None),),
    ),
    Example(
        "multi_array",
        "std_msgs/msg/Float32MultiArray",
        [{"data": [350.0, 0.0, 425.0]}],
        {"unit": "cm", "anchor_ids": ["1", "dcae", "2"]},
    ),
]
ROS1_EXAMPLES = [
    Example(
        "dwm1001_anchor",
        _ros1("Anchor"),
        [{"id": "0001", "distanceFromTag": 3.5}, {"id": "DCAE", "distanceFromTag": 4.25}],
        {},
        _WITH_HEX,
    ),
    Example(
        "gtec",
        _ros1("Ranging"),
        [{"anchorId": 1, "range": 3500}, {"anchorId": 2, "range": 4250}],
        {},
    ),
    Example(
        "aau",
        _ros1("TwoWayRangeStamped"),
        [{"UWB_ID2": 1, "range_raw": 3.5, "LOS": True}, {"UWB_ID2": 2, "range_raw": 4.25}],
        {},
        _LABELLED,
    ),
]


def definitions():
    """The layouts as rosbags types."""
    types = {}
    for package in ("uwb_driver_layouts", "ros1_driver_layouts"):
        for file, fields in LAYOUTS[package].items():
            types |= get_types_from_msg("\n".join(fields), f"{package}/{file.removesuffix('.msg')}")
    return types


def read_example(example, messages):
    """What the mapping makes of the example's messages, in the form of `expected`."""
    anchors = AnchorMap(ANCHORS)
    settings = completed(InputSettings(preset=example.preset, **example.settings))
    mapping = RangeMapping(settings, anchors, settings.topics[0], 0)
    epochs = [epoch for message in messages if (epoch := mapping.epoch(message, 42))]
    stamp = 1_700_000_000_000_000_005 if "header" in example.messages[0] else 42
    assert {epoch.stamp for epoch in epochs} == {stamp}
    return tuple(
        (anchors.find(r.anchor_id).name, r.range, r.nlos) for e in epochs for r in e.ranges
    )
