"""The settings that say where input comes from and where output goes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import yaml

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.times import DIGITS
from csrukf_ros.tracking.declaration import (
    Declaration,
    Declared,
    changed,
    declarations,
    setting,
    unknown_setting,
)
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_MOUNT
from csrukf_ros.tracking.settings import OFFSET_PREFIX, RANGE_OFFSET, Settings

PRESETS: dict[str, dict[str, object]] = yaml.safe_load(
    Path(__file__).with_name("presets.yaml").read_text(encoding="utf-8")
)
PRESET_MESSAGES = {name: cast(list[str], each.pop("messages")) for name, each in PRESETS.items()}
ROS_OWN = ("use_sim_time", "start_type_description_service")
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_PLANE = {"low": -MAX_COORDINATE, "high": MAX_COORDINATE}
_MOUNT = {"low": -MAX_MOUNT, "high": MAX_MOUNT}
_NONE: tuple[str, ...] = ()


@dataclass(frozen=True)
class InputSettings(Declared):
    preset: str = setting(
        "", "A known driver. Empty goes by the message's type.", choices=("", *PRESETS)
    )
    topic: str = setting("", "Where ranges come from. Empty is the preset's, or `uwb/ranges`.")
    topics: tuple[str, ...] = setting(_NONE, "Several topics, in place of `input.topic`.")
    type: str = setting("", "The message type. Empty finds it from the topic.")
    items: str = setting("", "Path of the list of ranges. Empty is one range a message.")
    anchor_id: str = setting("", "Path or column of the anchor's id. Empty goes by slot or topic.")
    anchor_ids: tuple[str, ...] = setting(_NONE, "The anchor of each slot, field, column or topic.")
    range: str = setting("", "Path or column of the range. Empty if the items are plain numbers.")
    unit: str = setting(
        "", "The unit of ranges. Empty is the preset's, or m.", choices=("", *UNITS)
    )
    stamp: str = setting("", "Path or column of the stamp, or `arrival`. Empty is the header's.")
    std_dev: str = setting("", "Path of the range's standard deviation, in `input.unit`.")
    variance: str = setting("", "Path of the range's variance, in `input.unit` squared.")
    rx_power: str = setting("", "Path of the received power, in dBm.")
    fp_power: str = setting("", "Path of the first-path power, in dBm.")
    los: str = setting("", "Path of a flag that is true for a clear link.")
    nlos: str = setting("", "Path of a flag or probability that is 1 for a blocked link.")
    tag_id: str = setting("", "Path of the tag's id.")
    tag: str = setting("", "Keep only this tag's ranges. Empty keeps all.")
    tag_ids: tuple[str, ...] = setting(_NONE, "The tag of each topic, if their names do not say.")
    either_way: bool = setting(False, "The tag and the anchor may be in each other's fields.")
    only: str = setting("", "`path=value`: keep only the items where this holds. `none` keeps all.")
    ranges: tuple[str, ...] = setting(_NONE, "A path or column for each anchor's range.")
    anchor_position: tuple[str, ...] = setting(
        _NONE, "Paths or columns of the anchor's x, y and z."
    )
    pattern: str = setting("", "A regular expression for each range in a line of text.")
    time_unit: str = setting(
        "", "The unit of a file's times, unless its heading has one.", choices=("", *DIGITS)
    )
    rate: float = setting(
        0.0, "The epochs a second of a file with no times.", "Hz", low=0.0, high=1e6
    )


@dataclass(frozen=True)
class StartPose(Declared):
    x: float = setting(0.0, "The start pose, if `set_initial_pose` is true.", "m", **_PLANE)
    y: float = setting(0.0, "As `initial_pose.x`.", "m", **_PLANE)
    z: float = setting(0.0, "As `initial_pose.x`, with `dimensions: 3`.", "m", **_PLANE)
    yaw: float = setting(0.0, "As `initial_pose.x`.", "rad", low=-1000.0, high=1000.0)


@dataclass(frozen=True)
class TagOffset(Declared):
    x: float = setting(0.0, "The tag in the base's frame; 0, 0 leaves it to TF.", "m", **_MOUNT)
    y: float = setting(0.0, "As `tag_offset.x`.", "m", **_MOUNT)


@dataclass(frozen=True)
class NodeSettings(Settings):
    anchors_file: str = setting("", "A CSV file of `anchor_id,x,y[,z]`, added to `anchors.<id>`.")
    map_topic: str = setting("map", "The `OccupancyGrid` to use. Empty is none.", may_be_empty=True)
    map_file: str = setting("", "A map server's YAML file, in place of `map_topic`.")
    survey_file: str = setting("", "Each link's bias by place, from `csrukf calibrate` or `learn`.")
    nlos_topics: tuple[str, ...] = setting(("uwb/nlos",), "Topics of `NlosLinkArray` labels.")
    max_wait: float = setting(
        0.05, "The longest that an epoch waits for labels, odometry or earlier ranges.", "s",
        low=0.0, high=1.0, live=True,
    )  # fmt: skip
    max_lag: float = setting(
        0.25, "When overloaded, epochs queued this much longer are dropped.", "s",
        low=0.001, high=60.0, live=True,
    )  # fmt: skip
    use_odometry: bool = setting(True, "Fuse odometry when there is some.")
    odom_topic: str = setting("", "An `Odometry` topic. Empty reads odom→base from TF.")
    imu_topic: str = setting("", "A `sensor_msgs/Imu` topic. Empty is none.")
    tag_frame_id: str = setting("", "The tag's frame in `tf_static`. Empty is the ranges' frame.")
    tag_offset: TagOffset = TagOffset()
    global_frame_id: str = setting("map", "The frame of the anchors and the pose.")
    odom_frame_id: str = setting("odom", "The odometry's frame.")
    base_frame_id: str = setting("base_footprint", "The frame whose pose is published.")
    tf_broadcast: bool = setting(True, "Send the global→odom transform.", live=True)
    transform_tolerance: float = setting(
        1.0, "How far ahead that transform is stamped.", "s", low=0.0, high=60.0, live=True
    )
    set_initial_pose: bool = setting(False, "Start from `initial_pose`.")
    initial_pose: StartPose = StartPose()
    autostart: bool = setting(True, "Configure and activate without a lifecycle manager.")
    input: InputSettings = InputSettings()
    has_tag_height: bool = False  # not a parameter: whether the user wrote one, even if zero
    anchors_unit: str = setting(
        "",
        "The unit in `anchors_file`, unless its header has one. Empty is m.",
        choices=("", *UNITS),
    )
    # By tag id, x, y and z in the base's frame. The parameters are `tags.<id>`.
    tags: Mapping[str, tuple[float, ...]] = field(default_factory=dict, hash=False)
    role: str = setting(
        "localize",
        "`assist` sends AMCL our pose when it is far off. `tags` tracks each tag alone.",
        choices=("localize", "assist", "tags"),
    )  # fmt: skip
    height_topic: str = setting(
        "", "In 3D, a `Range` that points down, or a pose or point with the tag's z. Empty is none."
    )
    learn: bool = setting(False, "Learn the site while tracking, and keep it in `survey_file`.")
    anchor_height: float = setting(
        0.0, "If it is given, `learn` finds unlisted anchors too, and this is their z.", "m",
        **_PLANE,
    )  # fmt: skip
    has_anchor_height: bool = False  # not a parameter: whether the user wrote one, even if zero
    tag_shares: int = setting(
        1, "With `role: tags`, how many nodes share the tags.", low=1, high=1000
    )
    tag_share: int = setting(0, "Which of those this node is, from 0.", low=0, high=999)
    has_role: bool = False  # not a parameter: whether the user wrote one

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tag_share >= self.tag_shares:
            raise CsrukfError(
                f"tag_share counts from 0, so it must be under tag_shares ({self.tag_shares})"
            )
        if self.tracks_tags and self.tags:
            raise CsrukfError(
                "with role tags, each tag is on its own: leave out tags.<id> and tags.csv, which "
                "place several tags on one robot"
            )

    @property
    def tracks_tags(self) -> bool:
        return self.role == "tags"

    @property
    def finds_anchors(self) -> bool:
        return self.learn and (self.has_anchor_height or self.anchor_height != 0)

    @property
    def assists(self) -> bool:
        return self.role == "assist"

    @property
    def sends_transform(self) -> bool:
        return self.tf_broadcast and not self.assists

    def with_values(self, values: Mapping[str, object]) -> "NodeSettings":
        declared, offsets = {}, dict(self.range_offsets)
        for name, value in values.items():
            if name.startswith(OFFSET_PREFIX):
                offsets[name.removeprefix(OFFSET_PREFIX)] = value  # type: ignore[assignment]
            elif name in DECLARED:
                declared[name] = value
            else:
                raise CsrukfError(unknown_parameter(name))
        return replace(
            changed(self, declared),
            has_tag_height=self.has_tag_height or "tag_height" in values,
            has_anchor_height=self.has_anchor_height or "anchor_height" in values,
            has_role=self.has_role or "role" in values,
            range_offsets=offsets,
        )


DECLARED = {name: declared for name, declared, _ in declarations(NodeSettings())}


def declaration_of(name: str) -> Declaration | None:
    return RANGE_OFFSET if name.startswith(OFFSET_PREFIX) else DECLARED.get(name)


def unknown_parameter(name: str) -> str:
    if name.lower().startswith(("range_offsets", "range_offset.")):
        return f"there is no parameter {name!r}; an anchor's own offset is {OFFSET_PREFIX}<id>"
    return unknown_setting(name, list(DECLARED))
