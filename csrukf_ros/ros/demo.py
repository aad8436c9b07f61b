"""Runs the simulator and the node as two processes, and listens to both."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.signals import SignalHandlerOptions

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import Run
from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.inputs.messages.frames import planar, stamp_of
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.simulation.export import parameters_of
from csrukf_ros.simulation.scenarios import SCENARIOS

SITE = "building"
FIRST_POSE_WITHIN = 30.0  # s


def record_demo(duration: float) -> tuple[Run, Trajectory]:
    """The published poses, and the truth."""
    poses: list[Any] = []
    truths: list[Any] = []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "params.yaml").write_text(format_parameters(parameters_of(SCENARIOS[SITE])))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        # In a namespace, so that it cannot reach the TF of a real robot on this host.
        listener = rclpy.create_node("listener", namespace="csrukf_demo")
        listener.create_subscription(PoseWithCovarianceStamped, "uwb/pose", poses.append, 100)
        listener.create_subscription(PoseStamped, "truth", truths.append, 100)
        stack.enter_context(_running(folder, "simulator", "-p", f"scenario:={SITE}"))
        stack.enter_context(_running(folder, "node", "--params-file", "params.yaml"))
        deadline = time.monotonic() + FIRST_POSE_WITHIN
        while not (poses and truths) and time.monotonic() < deadline:
            rclpy.spin_once(listener, timeout_sec=0.1)
        if not (poses and truths):
            raise CsrukfError(f"no pose arrived within {FIRST_POSE_WITHIN:g} s; see the log above")
        poses.clear()  # discovery may have brought the two topics at different times
        deadline = time.monotonic() + duration
        while time.monotonic() < deadline:
            rclpy.spin_once(listener, timeout_sec=0.1)

    def stamps(messages: list[Any]) -> Any:
        return np.array([stamp_of(message.header.stamp) for message in messages])

    rows = [_row(message.pose) for message in poses]
    truth = np.array([planar(each.pose.position, each.pose.orientation) for each in truths])
    no_links = np.empty((0, len(Run.LINK_COLUMNS)), dtype=np.float32)
    return Run(stamps(poses), np.array(rows), no_links), Trajectory.in_order(stamps(truths), truth)


def _row(estimate: Any) -> tuple[float, ...]:
    """The `Run.POSE_COLUMNS` of a pose with covariance, which does not tell the state."""
    pose = planar(estimate.pose.position, estimate.pose.orientation)
    covariance = np.reshape(estimate.covariance, (6, 6))
    x, y, yaw = 0, 1, 5
    ellipse = covariance[x, x], covariance[x, y], covariance[y, y]
    return (*pose, *ellipse, covariance[yaw, yaw], np.nan)


@contextmanager
def _running(folder: Path, subcommand: str, *ros_arguments: str) -> Iterator[None]:
    command = [sys.executable, "-m", "csrukf_ros.cli", subcommand, "--ros-args", *ros_arguments]
    # Not from the checkout's root, where the source folder would hide the generated messages.
    with subprocess.Popen([*command, "-r", "__ns:=/csrukf_demo"], cwd=folder) as process:
        try:
            yield
        finally:
            process.terminate()
