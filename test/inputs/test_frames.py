"""The tag's mounting and the odometry's frames, through bags."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from csrukf_ros.inputs.configuration.parameter_file import format_parameters, read_parameters
from csrukf_ros.inputs.messages.frames import MAX_FRAMES, FrameTree
from csrukf_ros.simulation.bag_export import entries_of, write_bag
from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import TagMount
from support.commands import csrukf, replay

ROBOT = replace(SCENARIOS["open"], mount=TagMount(0.4, 0.0), tag_height=1.2)
ANCHORS = {f"anchors.{name}": at for name, at in ROBOT.world.anchors.items()}
OPTICAL = Rotation.from_euler("ZYX", [-90, 0, -110], degrees=True), np.array([0.2, 0.1, 0.5])
LEVEL = Rotation.identity(), np.zeros(3)


def fields_of(turn, at):
    return dict(zip("xyz", at, strict=True)), dict(zip("xyzw", turn.as_quat(), strict=True))


def static(parent, child, rigid):
    transform = dict(zip(("translation", "rotation"), fields_of(*rigid), strict=True))
    stamped = {"header": {"frame_id": parent}, "child_frame_id": child, "transform": transform}
    return "tf_static", START - 2, {"transforms": [stamped]}


def drive(frame="uwb_tag", seconds=20):
    entries = list(entries_of(ROBOT, Simulation(ROBOT).run(seconds)))
    for topic, _, fields in entries:
        if topic == "uwb/ranges":
            fields["header"]["frame_id"] = frame
    return [static("base_footprint", "base_link", LEVEL), *entries]


@pytest.fixture
def play(tmp_path):
    def played(entries, values):
        write_bag(tmp_path / "bag", "mcap", entries)
        (tmp_path / "p.yaml").write_text(format_parameters(ANCHORS | values))
        return replay(tmp_path / "bag", tmp_path / "out", "--params", tmp_path / "p.yaml")

    return played


@pytest.mark.parametrize(
    ("frame", "values", "named"),
    [
        ("uwb_tag", {}, {}),
        ("uwb_tag", {"tag_offset.x": 0.41, "tag_height": 1.19}, {}),
        ("base_footprint", {"tag_offset.x": 0.4, "tag_height": 1.2}, {}),
        ("base_link", {"tag_frame_id": "uwb_tag"}, {}),
        (
            "base_link",
            {"tag_offset.x": 0.4, "tag_height": 1.2},
            {"tag_offset": "using tag_offset", "tag_height": "using tag_height"},
        ),
        ("", {"tag_frame_id": "uwb_tag", "tag_offset.y": 1}, {"tag_offset": "using TF"}),
        (
            "uwb_tag",
            {"tag_frame_id": "typo", "tag_offset.x": 0.4, "tag_height": 1.2},
            {"tag_frame": "typo, but tf_static does not join it to base_footprint"},
        ),
    ],
)
def test_what_the_user_set_wins_and_a_conflict_is_named(play, frame, values, named):
    metrics = play(drive(frame), values)
    assert metrics["median"] < 0.04
    assert metrics["findings"].keys() == named.keys()
    assert all(words in metrics["findings"][key] for key, words in named.items())


def test_a_tag_height_of_zero_that_was_written_stands(play):
    metrics = play(drive(), {"tag_height": 0})
    assert (
        "tag_height is 0, but TF has the frame uwb_tag at a height of 1.20"
        in metrics["findings"]["tag_height"]
    )
    assert metrics["median"] > 0.05


def test_anchors_without_heights_stay_level_with_the_tag(play):
    level = {name: (x, y, 1.2) for name, (x, y, _) in ROBOT.world.anchors.items()}
    robot = replace(ROBOT, world=replace(ROBOT.world, anchors=level))
    flat = {name: at[:2] for name, at in ANCHORS.items()}
    assert play(list(entries_of(robot, Simulation(robot).run(20))), flat)["median"] < 0.04


def test_calibration_takes_the_height_from_tf(tmp_path):
    write_bag(tmp_path / "bag", "mcap", drive(seconds=70))
    (tmp_path / "p.yaml").write_text(format_parameters(ANCHORS))
    site = tmp_path / "site.yaml"
    assert (
        csrukf("calibrate", tmp_path / "bag", "--params", tmp_path / "p.yaml", "--out", site) == 0
    )
    assert read_parameters(site)["tag_height"] == 1.2


def of_a_camera(entries, origin):
    """The odometry as the pose of a tilted optical frame, in a frame at `origin`."""
    for topic, _, fields in entries:
        if topic == "odom":
            pose = fields["pose"]["pose"]
            base = Rotation.from_quat([pose["orientation"][axis] for axis in "xyzw"])
            at = base.apply(OPTICAL[1]) + list(pose["position"].values())
            back = origin[0].inv()
            pose["position"], pose["orientation"] = fields_of(
                back * base * OPTICAL[0], back.apply(at - origin[1])
            )
            fields["child_frame_id"], fields["header"]["frame_id"] = "camera", "camera_start"
    return entries


@pytest.mark.parametrize("origin", [LEVEL, OPTICAL], ids=["level", "tilted"])
def test_odometry_of_a_tilted_frame_is_composed_before_it_is_flattened(play, origin):
    frames = [static("base_link", "camera", OPTICAL), static("odom", "camera_start", origin)]
    metrics = play(frames + of_a_camera(drive(), origin), {"odom_topic": "odom"})
    assert (metrics["findings"], metrics["median"] < 0.04) == ({}, True)
    assert metrics["yaw_median_deg"] < 2


def test_odometry_of_a_frame_that_tf_lacks_is_named(play):
    metrics = play(of_a_camera(drive(), LEVEL), {"odom_topic": "odom"})
    assert "the frame camera, which tf_static does not" in metrics["findings"]["odometry_frame"]


def test_a_tree_that_is_full_of_static_frames_still_takes_a_moving_one():
    tree, stamp = FrameTree(), SimpleNamespace(sec=1, nanosec=0)
    for index in range(MAX_FRAMES + 1):
        header = SimpleNamespace(frame_id="base", stamp=stamp)
        edge = SimpleNamespace(header=header, child_frame_id=f"f{index}", transform=None)
        assert tree.add(edge, static=index < MAX_FRAMES) == f"f{index}"
