"""3D, an IMU and several tags through bags, CSV folders and calibration."""

from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from csrukf_ros.inputs.messages.frames import quaternion_of
from csrukf_ros.inputs.tables.trajectory_file import read_trajectory
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.bag_export import entries_of, write_bag
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.export import write_csv_folder
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.poses import rotation
from support.commands import assert_same_trajectory, csrukf, replay, trajectory


def simulated(name, folder, seconds=10):
    """Its parameters, once the CSV folder has been replayed into `folder`/result."""
    assert csrukf("simulate", name, "--duration", seconds, "--out", folder / "csv") == 0
    replay(folder / "csv", folder / "result", "--params", folder / "csv/params.yaml")
    return "--params", folder / "csv/params.yaml"


def entries(name, seconds=10):
    return list(entries_of(SCENARIOS[name], Simulation(SCENARIOS[name]).run(seconds)))


def test_a_drones_results_hold_its_whole_pose(tmp_path):
    params = simulated("drone", tmp_path, 30)
    metrics = replay(tmp_path / "csv", out := tmp_path / "out", *params, "--compare", report=True)
    assert (out / "trajectory.csv").read_text().splitlines()[0].endswith("state,z,var_z,roll,pitch")
    ours, truth = (read_trajectory(out / name).poses for name in ("trajectory.tum", "truth.tum"))
    np.testing.assert_allclose(ours, trajectory(out)[1][:, [0, 1, 2, 7, 9, 10]], atol=1e-5)
    errors = np.linalg.norm((ours - truth)[:, [0, 1, 3]], axis=1)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(metrics["rmse"], abs=1e-5)
    assert metrics["rmse"] < metrics["compared"]["paper"]["rmse"] < 0.25
    assert 'alt="Height over time"' in (out / "report.html").read_text()


def test_an_imu_in_any_mounting_that_tf_gives_is_the_same_imu(tmp_path):
    params, angles, drive = simulated("drone", tmp_path), (2.0, -0.6, 1.0), entries("drone")
    orientation = dict(zip("wxyz", quaternion_of(angles[2], *angles[:2]), strict=True))
    mount = {
        "header": {"frame_id": topics.BASE},
        "child_frame_id": "chip",
        "transform": {"rotation": orientation},
    }
    for fields in (fields for topic, _, fields in drive if topic == "imu"):
        fields["header"]["frame_id"] = "chip"
        for name in ("linear_acceleration", "angular_velocity"):
            fields[name] = dict(
                zip("xyz", list(fields[name].values()) @ rotation(*angles), strict=True)
            )
    write_bag(tmp_path / "unknown", "mcap", drive)
    findings = replay(tmp_path / "unknown", tmp_path / "out", *params)["findings"]
    assert "chip" in findings["imu_frame"]
    assert "other than TF says" in findings["imu"]
    drive[0][2]["transforms"].append(mount)
    write_bag(tmp_path / "bag", "mcap", drive)
    assert replay(tmp_path / "bag", tmp_path / "out", *params)["findings"] == {}
    assert_same_trajectory(tmp_path / "out", tmp_path / "result")


@pytest.mark.parametrize("told_by", ["frame", "topic", "input.tag_ids", "input.tag_id"])
def test_tags_are_told_apart_in_each_way(tmp_path, told_by):
    params, drive, types = (
        simulated("two_tags", tmp_path, 5),
        entries("two_tags", 5),
        dict(topics.TYPES),
    )
    options = {
        "frame": [],
        "topic": ["input.topics=[uwb/left/ranges,uwb/right/ranges]"],
        "input.tag_ids": ["input.topics=[uwb/l/ranges,uwb/r/ranges]", "input.tag_ids=[left,right]"],
        "input.tag_id": ["input.tag_id=/header.frame_id"],
    }[told_by]
    for index, (topic, arrival, fields) in enumerate(drive):
        if topic == "uwb/ranges" and "topics" in "".join(options):
            tag = fields["header"].pop("frame_id")
            name = f"uwb/{tag if told_by == 'topic' else tag[0]}/ranges"
            drive[index], types[name] = (name, arrival, fields), types[topic]
    write_bag(tmp_path / "bag", "mcap", drive, types)
    given = [word for option in options for word in ("--set", option)]
    assert replay(tmp_path / "bag", tmp_path / "out", *params, *given)["dropped"] == {}
    assert_same_trajectory(tmp_path / "out", tmp_path / "result")


@pytest.mark.parametrize("name", ["drone", "two_tags"])
def test_calibration_places_each_tag_in_space(tmp_path, name):
    scenario = replace(SCENARIOS[name], radio=RadioErrors(offset=0.25), imu=None)
    write_csv_folder(tmp_path, scenario, Simulation(scenario).run(40))
    options = "--set", f"dimensions={scenario.dimensions}", "--out", tmp_path / "site.yaml"
    assert csrukf("calibrate", tmp_path, *options) == 0
    settings, anchors = configure(read_parameters(tmp_path / "site.yaml"), pytest.fail)
    assert (anchors, settings.tags) == (scenario.world.anchors, scenario.tags)
    assert (settings.range_offset, settings.range_scale) == pytest.approx((0.25, 1), abs=0.03)
    assert replay(tmp_path, tmp_path / "out", "--params", tmp_path / "site.yaml")["rmse"] < 0.15


HEIGHT_MESSAGES = {
    "sensor_msgs/msg/Range": lambda z: {"range": z - 0.25, "min_range": 0.03, "max_range": 8.0},
    "geometry_msgs/msg/PointStamped": lambda z: {"point": {"z": z}},
    "geometry_msgs/msg/PoseStamped": lambda z: {"pose": {"position": {"z": z}}},
    "nav_msgs/msg/Odometry": lambda z: {"pose": {"pose": {"position": {"z": z}}}},
}


@pytest.mark.parametrize("source", ["height.csv", *HEIGHT_MESSAGES])
def test_heights_come_from_a_file_or_from_any_of_several_messages(tmp_path, source):
    """The ranges alone leave the height 0.1 m off. The rangefinder is 0.25 m under the tag."""
    scenario = replace(SCENARIOS["drone"], imu=None)
    moments = list(Simulation(scenario).run(6))
    write_csv_folder(tmp_path, scenario, moments)
    given, options = tmp_path, ["--set", "dimensions=3", "--anchors", tmp_path / "anchors.csv"]
    if source == "height.csv":
        rows = [f"{each.stamp},{100 * each.level[0]:.1f}\n" for each in moments]
        (tmp_path / source).write_text(
            "".join(["time (ns),z (cm)\n", *rows, f"{moments[-1].stamp},inf\n"])
        )
    else:
        drive = list(entries_of(scenario, moments))
        mount = {"translation": {"z": -0.25}, "rotation": {"w": 1.0}}
        frames = {"header": {"frame_id": topics.BASE}, "child_frame_id": "lidar"}
        drive[0][2]["transforms"].append(frames | {"transform": mount})
        for each in moments:
            fields = {"header": {"frame_id": "lidar"}} | HEIGHT_MESSAGES[source](each.level[0])
            drive.append(("height", each.stamp - 1, fields))
        drive.sort(key=lambda entry: entry[1])
        write_bag(given := tmp_path / "bag", "mcap", drive, topics.TYPES | {"height": source})
        options += ["--set", "height_topic=height"]
    assert replay(given, tmp_path / "out", *options)["findings"] == {}
    heights = trajectory(tmp_path / "out")[1][20:, 7]
    assert heights == pytest.approx([each.level[0] for each in moments[100::5]], abs=0.06)
