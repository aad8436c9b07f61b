"""A bag of any format, whole or split, as a stream of decoded messages."""

import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from rosbags import rosbag1, rosbag2

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.definitions import Decoders
from csrukf_ros.inputs.bags.salvage import salvage
from csrukf_ros.inputs.bags.storage import RawMessage, Storage, Topic, bag_files
from csrukf_ros.inputs.bags.unpacking import limit_rosbags, unpack, unpack_file
from csrukf_ros.inputs.files.yaml_file import compose

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Bag:
    def __init__(
        self, path: Path, definitions: Sequence[Path], stack: ExitStack, warn: Callable[[str], None]
    ) -> None:
        self._warn = warn
        self._decoders = Decoders(definitions)
        self._warned: set[str] = set()
        limit_rosbags()
        files = bag_files(path)
        _check_complete(path, files, warn)
        self._storages = [self._open(file, stack) for file in files]
        self.types = {t.name: t.type for storage in self._storages for t in storage.counts}
        self.counts: Counter[str] = Counter()
        for storage in self._storages:
            for topic, count in storage.counts.items():
                self.counts[topic.name] += count
        if not any(count > 0 for count in self.counts.values()):
            raise CsrukfError(f"{path}: no message can be read from it")

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of arrival and message. Other topics are never decoded."""
        for storage in self._storages:
            for topic, arrival, data in storage.read(names):
                decode = self._decoders.decoder(topic)
                try:
                    message = decode(unpack("zstd", data) if data[:4] == _ZSTD_MAGIC else data)
                except CsrukfError:
                    raise
                except Exception as error:  # rosbags has no one error for bytes that do not fit
                    self._warn_once(
                        topic.name, f"skipping messages on {topic.name} that do not decode as "
                        f"{topic.type}: {error}",
                    )  # fmt: skip
                    continue
                yield topic.name, arrival, message

    def _warn_once(self, subject: str, text: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            self._warn(text)

    def _open(self, file: Path, stack: ExitStack) -> Storage:
        readable = file
        if file.suffix == ".zstd":
            readable = Path(stack.enter_context(tempfile.TemporaryDirectory()), file.stem)
            try:
                with readable.open("wb") as target:
                    unpack_file(file, target)
            except OSError as error:
                raise CsrukfError(
                    f"cannot unpack {file} to {readable}: {error.strerror}; "
                    "TMPDIR can name another folder"
                ) from None
        is_ros1 = readable.suffix in (".bag", ".active")
        damage = f"{file} is cut short or damaged; using what can be read of it"
        on_damage = partial(self._warn_once, str(file), damage)
        if Path(f"{readable}-wal").exists():  # rosbags would not see the rows in the journal
            on_damage()
            return salvage(readable, on_damage)
        try:
            library = rosbag1 if is_ros1 else rosbag2
            reader: Any = stack.enter_context(library.Reader(readable))
        except CsrukfError:
            raise
        except Exception:  # each storage backend fails in its own way
            if is_ros1:  # a ROS 2 bag may be whole, and merely hold an encoding that rosbags lacks
                on_damage()
            return salvage(readable, on_damage)
        topics = {
            c.id: Topic(c.topic, c.msgtype, c.msgdef.data, is_ros1) for c in reader.connections
        }
        counts: Counter[Topic] = Counter()
        for connection in reader.connections:
            counts[topics[connection.id]] += connection.msgcount

        def read(names: Collection[str]) -> Iterator[RawMessage]:
            wanted = [each for each in reader.connections if each.topic in names]
            if not wanted:  # rosbags would take that to mean all
                return
            try:
                for connection, arrival, data in reader.messages(wanted):
                    yield RawMessage(topics[connection.id], arrival, bytes(data))
            except CsrukfError:
                raise
            except Exception:
                on_damage()

        return Storage(counts, read)


def _check_complete(path: Path, files: list[Path], warn: Callable[[str], None]) -> None:
    """Its metadata is only a help: without a readable one, the files speak for themselves."""
    node = None
    with suppress(CsrukfError):
        node = compose(path / "metadata.yaml")
    for name in ("rosbag2_bagfile_information", "relative_file_paths"):
        entries = node.value if isinstance(node, yaml.MappingNode) else []
        node = next((value for key, value in entries if key.value == name), None)
    if not isinstance(node, yaml.SequenceNode):
        return
    present = {file.name.removesuffix(".zstd") for file in files}
    for listed in (each.value for each in node.value):
        if isinstance(listed, str) and Path(listed).name.removesuffix(".zstd") not in present:
            warn(f"{path}: {listed} is listed in metadata.yaml, but missing")
