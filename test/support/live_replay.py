"""A recording published to a running node, beside the result of replaying it."""

from bisect import bisect_right

import numpy as np

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.simulation.drive import START, Moment
from csrukf_ros.tracking.events import SECOND, Imu, RangeEpoch
from csrukf_ros.tracking.poses import ORIGIN
from support.commands import trajectory
from support.graph import pose_of


def publish_recording(graph, folder, out):
    """Its ranges and labels, no faster than they are answered."""
    answered = {round(float(time) * SECOND) for time in trajectory(out)[0]}
    epochs = list(read_csv_folder(folder, NodeSettings(use_odometry=False)).events(lambda _: None))
    on = ["uwb/nlos"] * (epochs[0].ranges[0].nlos is not None) + ["uwb/ranges"]
    for index, epoch in enumerate(epochs):
        graph.play(Moment(START + epoch.stamp, ORIGIN, None, epoch), on)
        if epoch.stamp in answered and (index % 20 == 0 or epoch is epochs[-1]):
            graph.pose_for(START + epoch.stamp)


def assert_poses_are(graph, out):
    ours = [(*pose_of(each), *each.pose.covariance[[0, 1, 7, 35]]) for each in graph.poses]
    np.testing.assert_allclose(ours, trajectory(out)[1], atol=1e-5)


def publish_with_imu(graph, folder, out):
    """The IMU, and a message for each tag, a few epochs at a time."""
    times, count, on = trajectory(out)[0], 0, ["imu", "uwb/ranges"]
    stamps = [round(float(time) * SECOND) for time in times]
    for event in read_csv_folder(folder).events(lambda _: None):
        if isinstance(event, RangeEpoch):
            graph.play(Moment(START + event.stamp, ORIGIN, None, event), on)
        elif isinstance(event, Imu):
            graph.play(Moment(START + event.stamp, ORIGIN, None, None, imu=event), on)
            if (count := count + 1) % 5 == 0:
                due = bisect_right(stamps, event.stamp - 1)
                graph.until(lambda due=due: len(graph.poses) >= due)
    graph.until(lambda: len(graph.poses) >= len(stamps))
