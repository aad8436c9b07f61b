"""A bag's messages as the events that the node would have made of them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.bags.poses import PoseCollector, track_on
from csrukf_ros.inputs.bags.topics import Topics
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.intake import Intake
from csrukf_ros.inputs.messages.layouts import may_carry_anchors
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory, kit_track
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.sequencer import Sequencer
from csrukf_ros.tracking.events import Event
from csrukf_ros.tracking.limits import MAX_STAMP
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
    truth, intake = PoseCollector(*truth_frames), Intake(settings, anchors)
    range_topics = topics.ranges.places

    def events(progress: Callable[[float], None]) -> Iterator[Event]:
        nonlocal truth, intake
        truth, intake = PoseCollector(*truth_frames), Intake(settings, anchors)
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

    def others() -> dict[str, Trajectory]:
        frames = settings.global_frame_id, settings.base_frame_id
        tracks = {n: track_on(bag, n, topics.static_transforms, frames) for n in topics.versus}
        if topics.ranges.layout.preset == "dwm1001_shell":
            tracks |= kit_track(_lines(bag, topics, anchors))
        return tracks

    return Recording(
        events,
        lambda: (
            truth.trajectory(topics.truth, ", or give --truth-frames") if topics.truth else None
        ),
        lambda: intake.findings | carried.findings,
        lambda: intake.drops,
        carried.positions,
        others,
    )


def _lines(bag: Bag, topics: Topics, anchors: AnchorMap) -> Iterator[tuple[int, list[Entry]]]:
    first = next(iter(topics.ranges.places))
    mapping = RangeMapping(topics.ranges.layout, anchors, first, 0)
    for _, arrival, message in bag.messages({first}):
        with suppress(CsrukfError):  # it is reported when the ranges are read
            yield mapping.read(message, arrival)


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
