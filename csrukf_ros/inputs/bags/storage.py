"""One bag file, as topics and raw messages."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

_BAG_FILE = re.compile(r".*\.(mcap|db3|bag|bag\.active)(\.zstd)?")


class Topic(NamedTuple):
    """`definition` is the embedded .msg or IDL text, if any."""

    name: str
    type: str
    definition: str
    is_ros1: bool


class RawMessage(NamedTuple):
    topic: Topic
    arrival: int
    data: bytes


class Storage(NamedTuple):
    """`counts` gives each topic's number of messages; `read` streams those of some topics."""

    counts: dict[Topic, int]
    read: Callable[[Collection[str]], Iterator[RawMessage]]


def bag_files(path: Path) -> list[Path]:
    """The storage files at `path`, in order. metadata.yaml is not needed: a crash loses it."""
    files = list(path.iterdir()) if path.is_dir() else [path]
    names = {each.name for each in files if _BAG_FILE.fullmatch(each.name)}
    # `ros2 bag play` leaves a decompressed copy beside a compressed file.
    kept = [each for each in files if each.name in names and f"{each.name}.zstd" not in names]
    return sorted(kept, key=lambda each: re.sub(r"\d+", lambda n: n[0].zfill(20), each.name))
