"""Reads bag files that rosbags refuses: cut short by a crash, or with a foreign topic in them."""

import sqlite3
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from csrukf_ros.inputs.bags.storage import RawMessage, Storage, Topic
from csrukf_ros.inputs.bags.unpacking import ZstdError, unpack
from csrukf_ros.inputs.files.limits import MAX_CHUNK_BYTES

DAMAGE = (EOFError, OSError, RuntimeError, ValueError, KeyError, struct.error, ZstdError)
_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 2, 3, 4, 5, 6
_MCAP_MAGIC_BYTES = 8
_MCAP_CHUNK_HEAD_BYTES = 28  # two times, the unpacked size and a checksum
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


def salvage(path: Path, on_damage: Callable[[], None]) -> Storage:
    walk: Callable[[Path], Iterator[RawMessage]] = {
        ".mcap": _walk_mcap, ".db3": _walk_sqlite, ".bag": _walk_ros1, ".active": _walk_ros1,
    }[path.suffix]  # fmt: skip

    def read(names: Collection[str] | None) -> Iterator[RawMessage]:
        try:
            yield from (each for each in walk(path) if names is None or each.topic.name in names)
        except (*DAMAGE, sqlite3.DatabaseError):
            on_damage()

    return Storage(Counter(message.topic for message in read(None)), read)


def _exactly(file: BinaryIO, size: int) -> bytes:
    data = file.read(min(size, MAX_CHUNK_BYTES))
    if len(data) < size:
        raise EOFError
    return data


def _sized(file: BinaryIO) -> bytes:
    return _exactly(file, int.from_bytes(_exactly(file, 4), "little"))


def _walk_mcap(path: Path) -> Iterator[RawMessage]:
    schemas: dict[bytes, tuple[str, str]] = {}
    channels: dict[bytes, Topic] = {}

    def records(file: BinaryIO, is_chunk: bool) -> Iterator[RawMessage]:
        while (head := file.read(9)) or not is_chunk:
            kind, size = struct.unpack("<BQ", head)  # raises where a file ends with no footer
            if kind == _MCAP_FOOTER:
                return
            if kind == _MCAP_CHUNK:
                body = BytesIO(file.read(min(size, MAX_CHUNK_BYTES)))
                body.seek(_MCAP_CHUNK_HEAD_BYTES)
                compression = _sized(body).decode()
                packed = body.read()[8:]  # after their length
                yield from records(BytesIO(unpack(compression, packed)), is_chunk=True)
                continue
            body = BytesIO(_exactly(file, size))
            key = body.read(2)
            if kind == _MCAP_SCHEMA:
                name, _, definition = (_sized(body).decode(errors="replace") for _ in range(3))
                schemas[key] = name, definition
            elif kind == _MCAP_CHANNEL:
                schema = schemas.get(body.read(2), ("", ""))
                channels[key] = Topic(_sized(body).decode(), *schema, False)
            elif kind == _MCAP_MESSAGE:
                _, arrival, _ = struct.unpack("<IQQ", body.read(20))
                yield RawMessage(channels[key], arrival, body.read())

    with path.open("rb") as file:
        file.seek(_MCAP_MAGIC_BYTES)
        yield from records(file, is_chunk=False)


def _ros1_fields(header: bytes) -> dict[bytes, bytes]:
    file, fields = BytesIO(header), {}
    while file.tell() < len(header):
        name, _, value = _sized(file).partition(b"=")
        fields[name] = value
    return fields


def _walk_ros1(path: Path) -> Iterator[RawMessage]:
    connections: dict[bytes, Topic] = {}

    def records(file: BinaryIO) -> Iterator[RawMessage]:
        while len(size := file.read(4)) == 4:
            header = _ros1_fields(_exactly(file, int.from_bytes(size, "little")))
            if header[b"op"] == _ROS1_CHUNK:
                # A chunk that was still being written has no size yet.
                length = int.from_bytes(_exactly(file, 4), "little") or MAX_CHUNK_BYTES
                compression = header[b"compression"].decode()
                packed = file.read(min(length, MAX_CHUNK_BYTES))
                yield from records(BytesIO(unpack(compression, packed)))
                continue
            data = _sized(file)
            if header[b"op"] == _ROS1_CONNECTION:
                fields = _ros1_fields(data)
                kind = fields[b"type"].decode().replace("/", "/msg/")
                definition = fields[b"message_definition"].decode()
                connections[header[b"conn"]] = Topic(
                    header[b"topic"].decode(), kind, definition, True
                )
            elif header[b"op"] == _ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield RawMessage(connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data)

    with path.open("rb") as file:
        file.readline(64)
        yield from records(file)


def _walk_sqlite(path: Path) -> Iterator[RawMessage]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema=ON")  # tolerates a file shorter than it claims
        definitions = {}
        with suppress(sqlite3.DatabaseError):
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        topics = {
            key: Topic(name, kind, definitions.get(kind, ""), False)
            for key, name, kind in database.execute("SELECT id, name, type FROM topics")
        }
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
        for key, arrival, data in database.execute(query):
            yield RawMessage(topics[key], arrival, data or b"")
