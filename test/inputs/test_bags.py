import re
import shutil
import sqlite3
import tracemalloc
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.bag_export import entries_of, write_bag
from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.commands import assert_same_trajectory, csrukf, replay, trajectory
from support.drivers import LAYOUTS, definitions
from support.drives import shuffled_by_topic

ROOM = SCENARIOS["room"]
ENTRIES = list(entries_of(ROOM, Simulation(ROOM).run(15)))


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """The same drive as a CSV folder, with its result."""
    folder = tmp_path_factory.mktemp("drive")
    assert csrukf("simulate", "--duration", 15, "--out", folder / "csv") == 0
    replay(folder / "csv", folder / "result")
    return folder


@pytest.fixture
def play(drive, tmp_path):
    return lambda bag, *options: replay(
        bag, tmp_path / "out", "--params", drive / "csv/params.yaml", *options
    )


@pytest.fixture
def refusal(drive, tmp_path, capsys):
    def refused(bag, *options):
        assert (
            csrukf(
                "replay",
                bag,
                "--params",
                drive / "csv/params.yaml",
                "--out",
                tmp_path / "out",
                *options,
            )
            == 1
        )
        return capsys.readouterr().err

    return refused


def bag_of(folder, storage="mcap", entries=ENTRIES, types=topics.TYPES, **options):
    path = folder / ("drive.bag" if storage == "ros1" else "drive")
    folder.mkdir(exist_ok=True)
    write_bag(path, storage, entries, types, definitions(), **options)
    return path


def storage_file(bag):
    return bag if bag.is_file() else next(bag.glob("drive*"))


def strip_definitions(bag):
    """As Humble wrote them."""
    with closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;"
        )


def foreign(entries):
    for topic, arrival, fields in entries:
        if topic == "uwb/ranges":
            items = [
                {"id": int(r["anchor_id"], 16), "range": {"range": r["range"]}}
                for r in fields["ranges"]
            ]
            topic, fields = "radio/out", {"header": fields["header"], "ranges": items}
        yield topic, arrival, fields


@pytest.mark.parametrize("storage", ["mcap", "sqlite", "ros1"])
def test_every_format_gives_the_trajectory_of_the_csv_folder(drive, tmp_path, play, storage):
    assert csrukf("simulate", "--duration", 15, "--format", storage, "--out", tmp_path / "bag") == 0
    assert play(tmp_path / "bag")["rmse"] < 0.1
    assert_same_trajectory(drive / "result", tmp_path / "out")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("mcap", None),
        ("mcap", "storage"),
        ("mcap", "file"),
        ("sqlite", "file"),
        ("sqlite", "message"),
    ],
)
def test_a_lone_file_compressed_or_not(drive, tmp_path, play, storage, compression):
    play(storage_file(bag_of(tmp_path, storage, compression=compression)))
    assert_same_trajectory(drive / "result", tmp_path / "out")


def test_a_split_bag_is_read_in_order(drive, tmp_path, play):
    (tmp_path / "split").mkdir()
    for part, first in enumerate(range(0, len(ENTRIES), 60)):
        piece = storage_file(bag_of(tmp_path / str(part), entries=ENTRIES[first : first + 60]))
        shutil.move(piece, tmp_path / f"split/drive_{part}.mcap")
    play(tmp_path / "split")
    assert_same_trajectory(drive / "result", tmp_path / "out")


def test_labels_and_odometry_that_arrive_after_their_ranges(drive, tmp_path, play):
    late = [(t, at + 10**7 * (t in ("uwb/nlos", "tf")), fields) for t, at, fields in ENTRIES[1:]]
    play(bag_of(tmp_path, entries=sorted(late, key=lambda entry: entry[1])))
    assert_same_trajectory(drive / "result", tmp_path / "out")


def test_our_messages_are_known_without_embedded_definitions(drive, tmp_path, play):
    bag = bag_of(tmp_path, "sqlite")
    strip_definitions(bag)
    play(bag)
    assert_same_trajectory(drive / "result", tmp_path / "out")


def test_a_foreign_type_through_a_preset_and_its_msg_files(drive, tmp_path, play, refusal):
    types = topics.TYPES | {"radio/out": "uwb_driver_layouts/msg/RangeWithCovarianceArrayStamped"}
    bag = bag_of(tmp_path, "ros1", list(foreign(ENTRIES)), types)
    assert "/radio/out (uwb_driver_layouts" in refusal(bag, "--set", "input.preset=gtec")
    play(bag)
    ours, expected = trajectory(tmp_path / "out")[1], trajectory(drive / "result")[1]
    np.testing.assert_allclose(ours, expected, atol=1e-4)  # its ranges are float32

    types["radio/out"] = "uwb_driver_layouts/msg/UWBMeas"
    entries = [
        (
            "radio/out",
            at,
            {"measurements": [{"id": r["anchor_id"], "dist": r["range"]} for r in f["ranges"]]},
        )
        if topic == "uwb/ranges"
        else (topic, at, f)
        for topic, at, f in ENTRIES
    ]
    old = bag_of(tmp_path, "sqlite", entries, types)
    strip_definitions(old)
    preset = "--set", "input.preset=dwm1001", "--set", "input.topic=radio/out"
    assert "--msg" in refusal(old, *preset)
    for name in ("UWBMeas", "Anchor"):
        (tmp_path / f"{name}.msg").write_text(
            "\n".join(LAYOUTS["uwb_driver_layouts"][f"msg/{name}.msg"])
        )
    assert play(old, *preset, "--msg", tmp_path)["rmse"] < 0.1


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("mcap", None), ("mcap", "storage"), ("mcap", "file"), ("sqlite", None), ("ros1", None)],
)
def test_a_bag_cut_short_gives_what_can_be_read(
    drive, tmp_path, play, capsys, storage, compression
):
    long = list(entries_of(ROOM, Simulation(ROOM).run(60)))
    bag = bag_of(tmp_path, storage, long, compression=compression)
    file = storage_file(bag)
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    assert 150 < play(bag)["poses"] < 600
    assert "cut short" in capsys.readouterr().err
    np.testing.assert_allclose(
        trajectory(tmp_path / "out")[1][:150], trajectory(drive / "result")[1], atol=2e-6
    )


def test_two_robots_are_listed_and_then_chosen(drive, tmp_path, play, refusal):
    entries = [(f"{robot}/{t}", at, fields) for t, at, fields in ENTRIES for robot in "ab"]
    bag = bag_of(
        tmp_path,
        entries=entries,
        types={f"{r}/{t}": kind for t, kind in topics.TYPES.items() for r in "ab"},
    )
    assert "/a/uwb/ranges, /b/uwb/ranges" in refusal(bag)
    play(bag, "--namespace", "b")
    assert_same_trajectory(drive / "result", tmp_path / "out")


def test_odometry_is_found_on_a_topic_when_tf_lacks_it(drive, tmp_path, play):
    assert play(bag_of(tmp_path, entries=[each for each in ENTRIES if each[0] != "tf"]))[
        "used_odometry"
    ]
    assert_same_trajectory(drive / "result", tmp_path / "out")


def test_truth_from_an_odometry_topic_or_a_chain_of_transforms(tmp_path, play, refusal):
    bag = bag_of(tmp_path)
    from_topic = play(bag, "--truth", "/odom", "--align")
    from_tf = play(bag, "--truth", "/tf", "--truth-frames", "odom", "uwb_tag", "--align")
    assert from_topic["rmse"] == pytest.approx(from_tf["rmse"], abs=1e-9)
    assert 0 < from_tf["rmse"] < 0.15
    assert "from map to base_footprint" in refusal(bag, "--truth", "/tf")
    assert "carries csrukf_ros/msg/NlosLinkArray" in refusal(bag, "--truth", "/uwb/nlos")


@pytest.mark.parametrize("storage", ["mcap", "sqlite", "ros1"])
def test_camera_topics_cost_no_memory(tmp_path, storage):
    frames = [
        ("camera", START + k * 10**8, {"data": np.zeros(10**6, np.uint8)}) for k in range(100)
    ]
    entries = sorted(ENTRIES + frames, key=lambda entry: entry[1])
    path = bag_of(tmp_path, storage, entries, topics.TYPES | {"camera": "sensor_msgs/msg/Image"})
    tracemalloc.start()
    with ExitStack() as stack:
        count = sum(1 for _ in Bag(path, [], stack, pytest.fail).messages({"/uwb/ranges"}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 150
    assert peak < 15e6


@pytest.mark.parametrize("name", ["x.mcap", "x.db3", "x.bag", "x.mcap.zstd"])
def test_a_file_that_is_no_bag_is_refused(tmp_path, refusal, name):
    (tmp_path / name).write_bytes(b"not a bag, whatever its name says" * 9)
    assert "no message can be read" in refusal(tmp_path / name)


def test_when_time_jumps_back_only_the_last_pass_is_scored(tmp_path, play):
    other = replace(ROOM, world=replace(ROOM.world, route=ROOM.world.route[::-1]))
    again = entries_of(other, Simulation(other).run(10))
    entries = ENTRIES + [(topic, at + 20 * 10**9, fields) for topic, at, fields in again]
    metrics = play(bag_of(tmp_path, entries=entries), "--compare")
    assert (metrics["poses"], metrics["scored_poses"]) == (250, 100)
    assert max(each["rmse"] for each in metrics["compared"].values()) < 0.15
    assert "rewound" in metrics["findings"]


def test_four_topics_in_shuffled_order_lose_no_range(tmp_path, play):
    names, trajectories = ["A0", "A1", "A2", "A3"], []
    types = topics.TYPES | dict.fromkeys(names, "sensor_msgs/msg/Range")
    for seed in range(2):
        entries = [e for m in Simulation(ROOM).run(15) for e in shuffled_by_topic(m, names, seed)]
        layout = "--set", "input.preset=range_by_topic", "--set", f"input.topics={','.join(names)}"
        metrics = play(bag_of(tmp_path / str(seed), entries=entries, types=types), *layout)
        assert metrics["dropped"] == {}
        assert metrics["poses"] >= 4 * 150 - 3  # the first ones are too few to start from
        trajectories.append(trajectory(tmp_path / "out")[1])
    np.testing.assert_array_equal(*trajectories)


IDL = {
    "csrukf_ros/msg/UwbRangeArray": """#include "csrukf_ros/msg/UwbRange.idl"
#include "std_msgs/msg/Header.idl"
module csrukf_ros { module msg { struct UwbRangeArray {
  std_msgs::msg::Header header; sequence<csrukf_ros::msg::UwbRange> ranges; }; }; };""",
    "csrukf_ros/msg/UwbRange": """// generated
module csrukf_ros { module msg { struct UwbRange {
  string anchor_id; double range; double std_dev; double rx_power; double fp_power; }; }; };""",
    "std_msgs/msg/Header": """#include <builtin_interfaces/msg/Time.idl>
module std_msgs { module msg { struct Header {
  builtin_interfaces::msg::Time stamp; string frame_id; }; }; };""",
    "builtin_interfaces/msg/Time": """module builtin_interfaces { module msg { struct Time {
  int32 sec; uint32 nanosec; }; }; };""",
}


def with_definition(bag, kind, encoding, text):
    """The bag, with the ranges' type renamed to one that nobody else knows."""
    with closing(sqlite3.connect(storage_file(bag))) as database, database:
        database.execute("UPDATE topics SET type = ? WHERE name = '/uwb/ranges'", [kind])
        database.execute(
            "UPDATE message_definitions SET topic_type = ?, encoding = ?, "
            "encoded_message_definition = ? WHERE topic_type LIKE '%UwbRangeArray'",
            [kind, encoding, text],
        )
    return bag


def test_idl_with_includes_as_rosbag2_embeds_it(drive, tmp_path, play):
    text = "".join(f"{'=' * 80}\nIDL: {name}\n{idl}\n" for name, idl in IDL.items())
    kind, text = "radio/msg/UwbRangeArray", text.replace("csrukf_ros", "radio")
    play(with_definition(bag_of(tmp_path, "sqlite"), kind, "ros2idl", text))
    assert_same_trajectory(drive / "result", tmp_path / "out")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("ros2idl", "module radio { nonsense"), ("ros2msg", "Absent[] ranges"), ("unknown", "")],
)
def test_msg_files_stand_in_for_an_embedded_definition_that_is_unusable(
    drive, tmp_path, play, refusal, encoding, text
):
    bag = with_definition(bag_of(tmp_path, "sqlite"), "radio/msg/UwbRangeArray", encoding, text)
    assert "--msg" in refusal(bag)
    play(bag, "--msg", Path(__file__).resolve().parents[2] / "msg")
    assert_same_trajectory(drive / "result", tmp_path / "out")


@pytest.mark.parametrize("storage", ["mcap", "sqlite"])
def test_an_unused_topic_of_unknown_encoding_is_no_damage(drive, tmp_path, play, capsys, storage):
    entries = [("camera", START - 2, {}), *ENTRIES]
    bag = bag_of(tmp_path, storage, entries, topics.TYPES | {"camera": "sensor_msgs/msg/Image"})
    file = storage_file(bag)
    content, count = re.subn(rb"(?s)(msg/Image.{0,4})ros2msg", rb"\1unknown", file.read_bytes())
    assert count
    file.write_bytes(content)
    play(bag)
    assert capsys.readouterr().err == ""
    assert_same_trajectory(drive / "result", tmp_path / "out")
