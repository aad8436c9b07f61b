"""What many tags cost, in replay and in the node."""

import io
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import rclpy
from goals import Goals

from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.msg import UwbRangeArray
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation import topics
from support.commands import replay
from support.fleets import CARRIED, walks, write_fleet
from support.graph import Graph, stay_on_this_host
from support.processes import cpu_seconds, resident

TAGS, SECONDS, RATE = 50, 30, 10


def replay_cost(folder, count):
    drive = write_fleet(folder / str(count), walks(list(map(str, range(count))), SECONDS))
    began = time.process_time()
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        replay(drive, drive / "out", "--set", "role=tags")
    return time.process_time() - began


def node(goals, folder):
    """The tags take turns, each at 10 Hz. A pose counts if its transform arrives."""
    moments, messages = walks(list(map(str, range(TAGS))), SECONDS), []
    for together in zip(*moments.values(), strict=True):
        for tag, moment in zip(moments, together, strict=True):
            messages.append(filled(UwbRangeArray(), dict(topics.messages(moment))["uwb/ranges"]))
            messages[-1].header.frame_id = tag
    graph = Graph(folder)
    pid = graph.start_node({"role": "tags"}, CARRIED).popen.pid
    publisher = graph.publisher(UwbRangeArray, "uwb/ranges")
    began, used = time.monotonic(), cpu_seconds(pid)
    for count, message in enumerate(messages):
        graph.spin(max(began + count / TAGS / RATE - time.monotonic(), 1e-4))
        publisher.publish(message)
    cores = (cpu_seconds(pid) - used) / (time.monotonic() - began)
    graph.spin(1.0)
    settled = moments["0"][5 * RATE].stamp
    poses = sum(stamp_of(each.header.stamp) >= settled for each in graph.transforms)
    epochs = TAGS * RATE * (SECONDS - 5)
    goals.at_most(f"cores that the node takes for {TAGS} tags", "at 10 Hz each", cores, 1)
    goals.at_most("its peak memory (MB)", "resident", resident(pid, "VmHWM"), 400)
    measured = f"{poses} transforms for {epochs} epochs"
    goals.at_most("share of epochs with no transform", measured, 1 - poses / epochs, 0.01)
    graph.close()


def main():
    goals = Goals()
    with tempfile.TemporaryDirectory() as scratch:
        replay_cost(Path(scratch), 1)  # which loads the modules
        few, many = (replay_cost(Path(scratch), count) for count in (TAGS // 10, TAGS))
        measured = f"{many:.1f} s against {few:.1f} s"
        goals.at_most(f"replay of {TAGS} tags, against {TAGS // 10}", measured, many / few, 12)
        stay_on_this_host()
        rclpy.init()
        node(goals, Path(scratch))
        rclpy.shutdown()
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
