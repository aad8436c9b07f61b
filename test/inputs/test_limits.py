"""Each reader refuses what would take it minutes or gigabytes."""

import bz2
import os
from contextlib import ExitStack

import lz4.frame
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.bags.definitions import Decoders
from csrukf_ros.inputs.bags.storage import Topic
from csrukf_ros.inputs.bags.unpacking import unpack, zstd
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from csrukf_ros.inputs.files import limits
from csrukf_ros.inputs.map_file import read_map
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.inputs.survey_file import read_survey
from csrukf_ros.inputs.tables.places import read_anchors
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from support.saved import written

TABLES = [read_csv_folder, read_anchors, read_trajectory]
READERS = [*TABLES, read_parameters, read_map, read_survey]
ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize("reader", [read_parameters, read_map])
@pytest.mark.parametrize("text", [ALIASES, "a: &a [*a]", "[" * 5000], ids=["nine", "own", "deep"])
def test_yaml_that_expands(tmp_path, reader, text):
    with pytest.raises(CsrukfError, match=r"line \d: the limits are 200,000 values"):
        reader(written(tmp_path, "file.yaml", text))


@pytest.mark.parametrize("reader", READERS)
def test_a_huge_file_and_a_pipe(tmp_path, reader):
    os.truncate(written(tmp_path, "huge", ""), limits.MAX_LOG_BYTES + 1)  # sparse
    with pytest.raises(CsrukfError, match="over the limit of"):
        reader(tmp_path / "huge")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(CsrukfError, match="not a regular file"):
        reader(tmp_path / "pipe")


@pytest.mark.parametrize("reader", TABLES)
@pytest.mark.parametrize(
    ("lines", "answer"),
    [
        (["time,x,y", "9" * (limits.MAX_LINE + 1)], "line 2 is over the limit of 1,000,000 char"),
        (["time,x,y" + ",a" * limits.MAX_COLUMNS], "more columns than the limit"),
        (["time,x,y" + ",a" * 10_000, *"1" * 60_000], "over the limit of 500,000,000 cells"),
    ],
    ids=["long", "wide", "padded"],
)
def test_tables(tmp_path, reader, lines, answer):
    with pytest.raises(CsrukfError, match=answer):
        reader(written(tmp_path, "file.csv", "\n".join(lines)))


@pytest.fixture
def _small_chunks(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CHUNK_BYTES", 10**7)


@pytest.mark.usefixtures("_small_chunks")
@pytest.mark.parametrize(
    ("name", "pack"), [("zstd", zstd.compress), ("lz4", lz4.frame.compress), ("bz2", bz2.compress)]
)
def test_a_chunk_is_unpacked_up_to_its_limit(name, pack):
    assert unpack(name, pack(bytes(9 * 10**6)) + pack(b"more")) == bytes(9 * 10**6) + b"more"
    with pytest.raises(CsrukfError, match="unpacks to over the limit"):
        unpack(name, pack(bytes(2 * 10**7)))


@pytest.mark.usefixtures("_small_chunks")
@pytest.mark.parametrize("mode", ["FILE", "MESSAGE", "STORAGE"])
def test_a_bag_that_unpacks_to_far_more_than_its_size(tmp_path, mode):
    writer = Writer(tmp_path / "bag", version=9, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode[mode], CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection(
            "/text", "std_msgs/msg/String", msgdef="string data", rihs01="RIHS01_" + "0" * 64
        )
        writer.write(connection, 1, bytes(3 * 10**7))
    with ExitStack() as stack, pytest.raises(CsrukfError, match="unpacks to over the limit"):
        list(Bag(tmp_path / "bag", [], stack, pytest.fail).messages({"/text"}))


@pytest.mark.parametrize(
    "definition",
    ["string[900000000] names", "Big self", "# " + "x" * limits.MAX_DEFINITION_CHARACTERS],
    ids=["array", "recursive", "long"],
)
def test_a_messages_definition(definition):
    with pytest.raises(CsrukfError, match="definition of a/msg/Big is over the limit"):
        Decoders([]).decoder(Topic("/t", "a/msg/Big", definition, False))
