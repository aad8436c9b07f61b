"""A tag's id, which may be any text, as a name that ROS and file systems take."""

import re
from collections import Counter
from collections.abc import Collection
from zlib import crc32

LONGEST = 40  # characters that are kept of an id
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # on Windows


def folder_names(tag_ids: Collection[str]) -> dict[str, str]:
    """Windows and macOS take names that differ only in their case for the same."""
    alike = Counter(each.lower() for each in tag_ids)

    def is_plain(tag_id: str) -> bool:
        is_word = re.fullmatch(r"[A-Za-z0-9][\w-]*", tag_id, re.ASCII)
        return bool(is_word) and alike[tag_id.lower()] == 1 and not _DEVICE.fullmatch(tag_id)

    return {each: each if is_plain(each) else _spelt_safely(each) for each in tag_ids}


def ros_name(tag_id: str) -> str:
    """For its topic and its frame."""
    is_plain = re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*", tag_id)
    return f"tag_{tag_id if is_plain else _spelt_safely(tag_id)}"


def _spelt_safely(tag_id: str) -> str:
    """The checksum keeps apart ids that differ only in what is left out."""
    words = re.findall(r"[A-Za-z0-9]+", tag_id[:LONGEST])
    return "_".join([*words, f"{crc32(tag_id.encode(errors='replace')):08x}"])
