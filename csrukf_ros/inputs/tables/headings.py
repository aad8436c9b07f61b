"""What a column's heading says: its name, its place in a message, and its unit."""

import re
from collections.abc import Iterable, Sequence
from math import pi
from typing import NamedTuple

from csrukf_ros.inputs.configuration.settings import UNITS
from csrukf_ros.inputs.files.times import DIGITS

LENGTH = UNITS | {"ft": 0.3048, "in": 0.0254}
ANGLE = {"rad": 1.0, "deg": pi / 180}
SPEED = {f"{name}/s": factor for name, factor in UNITS.items()} | {"km/h": 1 / 3.6}
TURN_RATE = {f"{name}/s": factor for name, factor in ANGLE.items()}
ACCELERATION = {"m/s2": 1.0, "g": 9.80665}
POWER = {"dbm": 1.0, "db": 1.0}
_UNITS = {*LENGTH, *ANGLE, *SPEED, *TURN_RATE, *ACCELERATION, *POWER, *DIGITS}
_UNIT_WITHIN = 30  # characters from a heading's end; it keeps the search of a huge cell short
_OWN_NAME, _WHOLE_NAME, _END_OF_PATH = range(3)  # how a heading fits a name, best first
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "s": "sec secs second seconds",
        "ms": "msec millis milliseconds",
        "us": "µs μs usec micros microseconds",
        "ns": "nsec nanos nanoseconds",
        "m": "meter meters metre metres",
        "cm": "centimeters centimetres",
        "mm": "millimeters millimetres",
        "ft": "feet",
        "in": "inch inches",
        "rad": "radians",
        "deg": "° degrees",
        "deg/s": "°/s dps",
        "m/s": "mps",
        "m/s2": "m/s^2 m/s²",
    }.items()
    for spelling in spellings.split()
}

# What each column may be called, best first. The first is our own name.
NAMES = {
    role: tuple(names.split())
    for role, names in {
        "time": "time timestamp time_stamp stamp t datetime date_time rosbag_timestamp ros_time "
        "unix_time elapsed_time elapsed pc_time system_time millis micros seconds sec secs",
        "anchor_id": "anchor_id anchor beacon_id beacon anchor_address anchor_name destination_id "
        "responder_id responder remote_id to_id id address addr name label",
        "range": "range distance dist dis ranges distances dists dis_arr raw_range range_raw "
        "raw_distance distance_raw measured_range measured_distance uwb_range uwb_distance "
        "distance_from_tag anchor_distance anchor_distances r d",
        "tag_id": "tag_id tag",
        "nlos": "nlos is_nlos",
        "los": "los is_los",
        "rx_power": "rx_power rx_rssi rx_level",
        "fp_power": "fp_power fp_rssi fp_level first_path_power",
        "std_dev": "std_dev",
        "variance": "variance",
        "x": "x position_x translation_x point_x location_x pos_x x_pos x_position x_coord "
        "anchor_x gt_x x_gt true_x x_true ref_x px tx odom_x",
        "height": "z height altitude alt position_z point_z range distance",
        "yaw": "yaw theta odom_yaw odom_theta",
        "roll": "roll",
        "pitch": "pitch",
        "qx": "qx q_x orientation_x rotation_x quat_x quaternion_x",
        "vx": "vx linear_x",
        "yaw_rate": "yaw_rate angular_z wz",
        "ax": "ax linear_acceleration_x acc_x accel_x",
        "gx": "gx angular_velocity_x gyro_x",
        "gz": "gz angular_velocity_z gyro_z yaw_rate",
    }.items()
}


class Heading(NamedTuple):
    """`parts` are the steps of its path in lower_case, without the unit. `place` counts from 0."""

    place: int
    text: str
    parts: tuple[str, ...]
    unit: str = ""

    @property
    def name(self) -> str:
        return "_".join(self.parts)

    @property
    def is_path(self) -> bool:
        return len(self.parts) > 1 or self.text.lower().startswith(("field.", "/", "%", "__"))

    def is_called(self, name: str) -> bool:
        """By this very name, give or take its case, its spaces and a unit in brackets."""
        own, _ = _without_brackets(self.text)
        return _letters(own) == _letters(name) and not self.is_path


def unit_in(text: str) -> str:
    """Empty if it is none."""
    word = text.strip().strip("[]()").lower().removeprefix("in ").replace(" ", "")
    word = _SPELLINGS.get(word, word)
    return word if word in _UNITS else ""


def heading(place: int, cell: str) -> Heading:
    text = cell.strip().lstrip("#").strip().strip("\"'")
    name, unit = _without_brackets(text)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name).lower()  # from camelCase
    if not unit:
        name, unit = _without_suffix(name)
    steps = (re.sub(r"[\s_%()-]+", "_", step).strip("_") for step in re.split(r"[./\[\]]", name))
    parts = tuple(filter(None, steps))
    if text.lower().startswith("field."):
        parts = parts[1:]
    return Heading(place, text, parts, unit or _implied_unit(text, parts))


def called(headings: Iterable[Heading], names: Sequence[str]) -> list[Heading]:
    """Those that fit best: by the whole name before a path's end, then in the order of `names`."""
    ranked: dict[tuple[int, int], list[Heading]] = {}
    order = {_letters(name): rank for rank, name in reversed(list(enumerate(names)))}
    for each in headings:
        endings = (_letters("".join(each.parts[-steps:])) for steps in (1, 2, 3))
        ranks = [(_END_OF_PATH, order[end]) for end in endings if end in order and len(end) > 1]
        if (whole := _letters(each.name)) in order:
            fit = _OWN_NAME if each.is_called(names[0]) else _WHOLE_NAME
            ranks.append((fit, order[whole]))
        if ranks:
            ranked.setdefault(min(ranks), []).append(each)
    return ranked[min(ranked)] if ranked else []


def beside(headings: Iterable[Heading], x: Heading, axis: str) -> list[Heading]:
    """The columns that are named like `x`, with another axis in its place."""
    name = re.sub(r"x$|^x(?=_)", axis, x.name, count=1)
    alike = [each for each in headings if each.name == name]
    return [each for each in alike if each.is_called(name)] or alike


def _without_brackets(text: str) -> tuple[str, str]:
    found = re.search(r"[\[(][^\[\]()]*[\])]$", text[-_UNIT_WITHIN:])
    if found and (unit := unit_in(found[0])):
        return text.removesuffix(found[0]).strip(), unit
    return text, ""


def _without_suffix(name: str) -> tuple[str, str]:
    """The name and the unit of such as range_mm."""
    suffix = re.search(r"[\s_/-](?:in )?([^\s_/.-]+)$", name[-_UNIT_WITHIN:])
    is_part_of_stamp = re.search(r"[./]n?secs?$", name)
    if not suffix or suffix[1] in ("in", "g") or is_part_of_stamp:
        return name, ""
    if unit := unit_in(suffix[1]):
        return name.removesuffix(suffix[0]), unit
    return name, ""


def _implied_unit(text: str, parts: tuple[str, ...]) -> str:
    """Of the columns of time that well-known tools write."""
    if text.lower().startswith("%time") or parts == ("rosbag_timestamp",):
        return "ns"
    if text.lower() == "__time":
        return "s"
    if parts in (("millis",), ("micros",), ("seconds",)):
        return unit_in(parts[0])
    return ""


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())
