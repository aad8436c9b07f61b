"""A tag's id, which may be any text, as a name that ROS and file systems take."""

import re
from zlib import crc32

LONGEST = 40  # characters that are kept of an id


def folder_name(tag_id: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z0-9][\w-]*", tag_id, re.ASCII)
    return tag_id if is_plain else _spelt_safely(tag_id)


def ros_name(tag_id: str) -> str:
    """For its topic and its frame."""
    is_plain = re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*", tag_id)
    return f"tag_{tag_id if is_plain else _spelt_safely(tag_id)}"


def _spelt_safely(tag_id: str) -> str:
    """The checksum keeps apart ids that differ only in what is left out."""
    words = re.findall(r"[A-Za-z0-9]+", tag_id[:LONGEST])
    return "_".join([*words, f"{crc32(tag_id.encode(errors='replace')):08x}"])
