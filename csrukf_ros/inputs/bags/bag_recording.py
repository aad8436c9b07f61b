"""A bag's messages as the events that the node would have made of them."""

from array import array
from collections.abc import Callable, Iterator
from functools import partial
from math import nan
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.bags.topics import Topics
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.frames import FrameTree, spatial, stamp_of
from csrukf_ros.inputs.messages.intake import Intake
from csrukf_ros.inputs.messages.layouts import may_carry_anchors
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory, last_pass
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.sequencer import Sequencer
from csrukf_ros.tracking.events import Event
from csrukf_ros.tracking.limits import MAX_STAMP
from csrukf_ros.tracking.spatial import Pose3D
from csrukf_ros.tracking.tally import Tally

_PROGRESS_EVERY = 1000  # messages


def read_bag(
    bag: Bag,
    topics: Topics,
    settings: NodeSettings,
    anchors: AnchorMap,
    truth_frames: tuple[str, str],
    warn: Callable[[str], None],
) -> Recording:
    carried = CarriedAnchors(Tally())
    if not anchors.by_name and may_carry_anchors(topics.ranges.layout):
        carried = _carried_anchors(bag, topics, settings)
        anchors = AnchorMap(carried.final() or None)
    truth, intake = _TruthCollector(*truth_frames), Intake(settings, anchors)
    range_topics = topics.ranges.places

    def events(progress: Callable[[float], None]) -> Iterator[Event]:
        nonlocal truth, intake
        truth, intake = _TruthCollector(*truth_frames), Intake(settings, anchors)
        sequencer = Sequencer(settings.max_wait, range_topics)
        readers = _readers(topics, intake, settings)
        for topic in topics.labels:
            sequencer.expect_labels(topic)
        wanted = {*readers, topics.truth or ""}
        total, epochs = sum(bag.counts[topic] for topic in wanted), 0
        warned: set[str] = set()
        for count, (topic, arrival, message) in enumerate(bag.messages(wanted)):
            if count % _PROGRESS_EVERY == 0:
                progress(count / total)
            if topic in (topics.truth, topics.static_transforms):
                truth.add(message, arrival, static=topic == topics.static_transforms)
            yield from sequencer.ready(arrival)
            try:
                made = readers[topic](message, arrival) if topic in readers else []
            except LayoutError as error:
                raise CsrukfError(f"{topic}: {error}") from None
            except CsrukfError as error:
                made = []
                if topic not in warned:
                    warned.add(topic)
                    warn(f"{topic}: skipping messages like this one: {error}")
            if made and topic in range_topics:
                epochs += 1
            for each in made:
                if event := sequencer.push(each, arrival, topic):
                    yield event
            yield from sequencer.ready(arrival)
        yield from sequencer.ready(MAX_STAMP)
        if not epochs:
            why = "".join(f"; {text}" for text in intake.drops.latest.values())
            raise CsrukfError(
                f"no range on {', '.join(range_topics)} passed the input.* settings{why}"
            )

    return Recording(
        events,
        lambda: truth.trajectory(topics.truth) if topics.truth else None,
        lambda: intake.findings | carried.findings,
        lambda: intake.drops,
        carried.positions,
    )


def _carried_anchors(bag: Bag, topics: Topics, settings: NodeSettings) -> CarriedAnchors:
    intake = Intake(settings, AnchorMap(None))
    readers = _readers(topics, intake, settings)
    for topic, arrival, message in bag.messages(topics.ranges.places):
        try:
            readers[topic](message, arrival)
        except LayoutError as error:
            raise CsrukfError(f"{topic}: {error}") from None
        except CsrukfError:
            continue  # it is reported when the ranges are read
    return intake.carried or CarriedAnchors(intake.drops)


def _readers(
    topics: Topics, intake: Intake, settings: NodeSettings
) -> dict[str, Callable[[Any, int], list[Event]]]:
    readers: dict[str, Callable[[Any, int], list[Event]]] = {}
    for topic, index in topics.ranges.places.items():
        readers[topic] = partial(intake.ranges, intake.mapping(topics.ranges.layout, topic, index))
    for topic in topics.labels:
        readers[topic] = partial(intake.labels, topic)
    if topics.static_transforms:
        readers[topics.static_transforms] = intake.static_transforms
    if topics.imu:
        readers[topics.imu] = intake.imu
    if topics.height:
        readers[topics.height] = intake.height
    if topics.map:
        readers[topics.map] = intake.occupancy
    if topics.odometry:
        readers[topics.odometry] = intake.odometry
    elif topics.transforms and settings.use_odometry:
        readers[topics.transforms] = intake.transforms
    return readers


class _TruthCollector:
    def __init__(self, frame: str, child: str) -> None:
        self._frames, self._names = FrameTree(), (frame.lstrip("/"), child.lstrip("/"))
        self._stamps, self._poses = array("q"), array("d")

    def add(self, message: Any, arrival: int, static: bool) -> None:
        if static:
            for transform in message.transforms:
                self._frames.add(transform, static=True)
            return
        if hasattr(message, "transforms"):
            poses = self._frames.follow(message.transforms, *self._names)
        else:
            poses = [(stamp_of(message.header.stamp), _pose_in(message))]
        for stamp, pose in poses:
            self._stamps.append(stamp or arrival)
            self._poses.extend(pose)

    def trajectory(self, topic: str) -> Trajectory:
        if len(self._stamps) < 2:
            frame, child = self._names
            raise CsrukfError(
                f"{topic} gives no trajectory; if it is a TF topic, check that it leads from "
                f"{frame} to {child}, or give --truth-frames"
            )
        stamps = np.array(self._stamps)
        poses = np.reshape(self._poses, (-1, len(Pose3D._fields)))
        start = last_pass(stamps)
        return Trajectory.in_order(stamps[start:], poses[start:])


def _pose_in(message: Any) -> Pose3D:
    if hasattr(message, "transform"):
        return spatial(message.transform.translation, message.transform.rotation)
    if hasattr(message, "point"):
        return Pose3D(message.point.x, message.point.y, nan, message.point.z, nan, nan)
    pose = getattr(message.pose, "pose", message.pose)
    return spatial(pose.position, pose.orientation)
