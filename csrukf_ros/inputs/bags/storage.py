"""One bag file, as topics and raw messages."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple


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
