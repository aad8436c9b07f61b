"""A bag of any format, whole or split, as a stream of decoded messages."""

import re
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
from csrukf_ros.inputs.bags.salvage import DAMAGE, salvage, unzstd, unzstd_file
from csrukf_ros.inputs.bags.storage import RawMessage, Storage, Topic

_BAG_FILE = re.compile(r".*\.(mcap|db3|bag|bag\.active)(\.zstd)?")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def bag_files(path: Path) -> list[Path]:
    """The storage files at `path`, in order. metadata.yaml is not needed: a crash loses it."""
    files = list(path.iterdir()) if path.is_dir() else [path]
    names = {each.name for each in files if _BAG_FILE.fullmatch(each.name)}
    # `ros2 bag play` leaves a decompressed copy beside a compressed file.
    kept = [each for each in files if each.name in names and f"{each.name}.zstd" not in names]
    return sorted(kept, key=lambda each: re.sub(r"\d+", lambda n: n[0].zfill(20), each.name))


class Bag:
    def __init__(
        self, path: Path, definitions: Sequence[Path], stack: ExitStack, warn: Callable[[str], None]
    ) -> None:
        self._warn = warn
        self._decoders = Decoders(definitions)
        self._warned: set[str] = set()
        files = bag_files(path)
        _check_complete(path, files, warn)
        self._storages = [self._open(file, stack) for file in files]
        self.types = {t.name: t.type for storage in self._storages for t in storage.counts}
        self.counts: Counter[str] = Counter()
        for storage in self._storages:
            for topic, count in storage.counts.items():
                self.counts[topic.name] += count
        if not +self.counts:
            raise CsrukfError(f"{path}: no message can be read from it")

    def messages(self, names: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time of arrival and message. Other topics are never decoded."""
        for storage in self._storages:
            for topic, arrival, data in storage.read(names):
                decode = self._decoders.decoder(topic)
                try:
                    message = decode(unzstd(data) if data[:4] == _ZSTD_MAGIC else data)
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
            with readable.open("wb") as target:
                unzstd_file(file, target)
        is_ros1 = readable.suffix in (".bag", ".active")
        damage = f"{file} is cut short or damaged; using what can be read of it"
        on_damage = partial(self._warn_once, str(file), damage)
        if Path(f"{readable}-wal").exists():  # rosbags would not see the rows in the journal
            on_damage()
            return salvage(readable, on_damage)
        try:
            reader: Any = stack.enter_context((rosbag1 if is_ros1 else rosbag2).Reader(readable))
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
            try:
                for connection, arrival, data in reader.messages(wanted) if wanted else ():
                    yield RawMessage(topics[connection.id], arrival, bytes(data))
            except Exception:
                on_damage()

        return Storage(counts, read)


def _check_complete(path: Path, files: list[Path], warn: Callable[[str], None]) -> None:
    with suppress(*DAMAGE, TypeError, yaml.YAMLError):
        metadata = yaml.safe_load((path / "metadata.yaml").read_bytes())
        present = {file.name.removesuffix(".zstd") for file in files}
        for listed in metadata["rosbag2_bagfile_information"]["relative_file_paths"]:
            if Path(listed).name.removesuffix(".zstd") not in present:
                warn(f"{path}: {listed} is listed in metadata.yaml, but missing")
