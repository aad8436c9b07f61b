"""The node over DDS: latency beside an echo node, throughput, memory and threads."""

import re
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped

from csrukf_ros.msg import UwbRangeArray
from csrukf_ros.ros import qos
from csrukf_ros.ros.outputs import set_stamp
from csrukf_ros.ros.simulator import filled
from csrukf_ros.simulation import topics
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.graph import Graph, stay_on_this_host

OPEN = replace(SCENARIOS["open"], odometry=None)
LATENCY_RATE, LATENCY_SECONDS = 50.0, 30
FLOOD_RATE, FLOOD_SECONDS = 500.0, 30


def range_messages(scenario, seconds):
    return [
        filled(UwbRangeArray(), dict(topics.messages(moment))["uwb/ranges"])
        for moment in Simulation(scenario).run(seconds)
    ]


def latency(goals, folder):
    """Round trips from a third process, to each node in turn."""
    scenario = replace(OPEN, rate=LATENCY_RATE)
    ours, echo = Graph(folder), Graph(folder)
    ours.start_node(scenario=scenario)
    echo.run(
        sys.executable,
        Path(__file__).with_name("echo_node.py"),
        "--ros-args",
        "-r",
        f"__ns:={echo.namespace}",
    )
    echo.poses = echo.listen(PoseWithCovarianceStamped, "uwb/pose")
    echo.listen(type(ours.diagnostics[0]), "diagnostics")  # so that both probes do the same work
    echo.until(lambda: echo.probe.count_publishers("uwb/pose"))
    publishers = [graph.publisher(UwbRangeArray, "uwb/ranges") for graph in (ours, echo)]
    trips = []
    for message in range_messages(scenario, LATENCY_SECONDS):
        for graph, publisher in zip((ours, echo), publishers, strict=True):
            graph.poses.clear()
            set_stamp(message.header.stamp, graph.now())
            began = time.perf_counter()
            publisher.publish(message)
            graph.until(lambda graph=graph: graph.poses)
            trips.append(time.perf_counter() - began)
            graph.spin(0.5 / LATENCY_RATE - trips[-1])
    trips = np.reshape(trips, (-1, 2))[100:]
    goals.ratio(
        "ranges in to pose out, median, against an echo node", *np.median(trips, axis=0), 2.0
    )
    goals.ratio("the same, 99th percentile", *np.percentile(trips, 99, axis=0), 4.5)
    ours.close()
    echo.close()


def flood(goals, folder):
    anchors = {**OPEN.world.anchors, "A6": (0.0, 4.0, 2.0), "A7": (12.0, 4.0, 2.0)}
    scenario = replace(OPEN, rate=FLOOD_RATE, world=replace(OPEN.world, anchors=anchors))
    messages, graph = range_messages(scenario, FLOOD_SECONDS), Graph(folder)
    process = Path(f"/proc/{graph.start_node(scenario=scenario).popen.pid}")
    publisher = qos.publisher(graph.probe, UwbRangeArray, "uwb/ranges", 1000)
    graph.until(publisher.get_subscription_count)
    graph.spin(1.0)
    began = time.monotonic()
    for index, message in enumerate(messages):
        graph.spin(max(began + index / FLOOD_RATE - time.monotonic(), 1e-5))
        set_stamp(message.header.stamp, graph.now())
        publisher.publish(message)
    rate = len(messages) / (time.monotonic() - began)
    graph.spin(0.25)
    assert rate > 0.99 * FLOOD_RATE, "the publisher itself did not keep up"
    measured = f"{len(graph.poses)} poses for {len(messages)} epochs"
    goals.at_most(
        "epochs unanswered at 500 Hz, eight ranges", measured, len(messages) - len(graph.poses), 0
    )
    peak = int(re.search(r"VmHWM:\s*(\d+)", (process / "status").read_text())[1]) * 1024 / 1e6
    goals.at_most("the node's peak memory (MB)", "resident", peak, 150)
    graph.close()


def node_speed(goals):
    stay_on_this_host()
    rclpy.init()
    with tempfile.TemporaryDirectory() as folder:
        latency(goals, folder)
        flood(goals, folder)
    rclpy.shutdown()
