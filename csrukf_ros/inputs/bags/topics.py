"""Chooses a bag's topics for each role, or lists the candidates."""

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.intake import Intake
from csrukf_ros.inputs.mapping import OWN_TYPE, RangeMapping, completed, has_own_layout
from csrukf_ros.inputs.settings import InputSettings, NodeSettings
from csrukf_ros.tracking.admission.anchors import AnchorMap

LABELS_TYPE, ODOMETRY_TYPE = "csrukf_ros/msg/NlosLinkArray", "nav_msgs/msg/Odometry"
MAP_TYPE, IMU_TYPE = "nav_msgs/msg/OccupancyGrid", "sensor_msgs/msg/Imu"
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
TRUTH_TYPES = (
    ODOMETRY_TYPE,
    *(f"geometry_msgs/msg/{name}Stamped" for name in ("Pose", "PoseWithCovariance", "Transform")),
    "geometry_msgs/msg/PointStamped",
    *TF_TYPES,
)
_SOUNDS_LIKE_TRUTH = re.compile(r"truth|(^|[/_])gt($|[/_])|mocap|vicon|optitrack", re.IGNORECASE)
_TF_PROBED = 2000  # messages


class Topics(NamedTuple):
    """`ranges` maps each topic to its place in `input.topics`."""

    ranges: dict[str, int]
    labels: list[str]
    odometry: str | None
    transforms: str | None
    static_transforms: str | None
    truth: str | None
    map: str | None
    imu: str | None


def choose_topics(
    bag: Bag,
    settings: NodeSettings,
    anchors: AnchorMap,
    namespace: str,
    truth: str | None,
    wants_truth: bool,
    warn: Callable[[str], None],
) -> Topics:
    finder = _Finder(bag, namespace)
    ranges = finder.ranges(settings.input, anchors, warn)
    inside = f"{finder.namespace}/"
    if namespace.strip("/") and not any(t.lstrip("/").startswith(inside) for t in bag.types):
        warn(f"the bag has no topic in the namespace {namespace}")
    if not namespace and (first := next(iter(ranges))).endswith("/uwb/ranges"):
        finder = _Finder(bag, first.removesuffix("/uwb/ranges"))

    labels = [topic for name in settings.nlos_topics if (topic := finder.named(name))]
    if settings.nlos_topics != NodeSettings().nlos_topics:
        labels = [finder.required(name, "nlos_topics") for name in settings.nlos_topics]
    elif not labels and not finder.namespace:
        labels = finder.only(finder.of_type(LABELS_TYPE), "labels", "--set nlos_topics=")
    for topic in labels:
        finder.check_type(topic, (LABELS_TYPE,))

    if truth:
        truth = finder.check_type(finder.required(truth, "--truth"), TRUTH_TYPES)
    elif wants_truth:
        likely = [t for t in finder.of_type(*TRUTH_TYPES) if _SOUNDS_LIKE_TRUTH.search(t)]
        truth = next(iter(finder.only(likely, "truth", "--truth ")), None)

    transforms, static = finder.named("tf"), finder.named("tf_static")
    odometry = None
    if settings.use_odometry and settings.odom_topic:
        odometry = finder.required(settings.odom_topic, "odom_topic")
        finder.check_type(odometry, (ODOMETRY_TYPE,))
    elif settings.use_odometry and not _has_odometry(
        bag, transforms, static, Intake(settings, anchors)
    ):
        others = [t for t in finder.of_type(ODOMETRY_TYPE) if not _SOUNDS_LIKE_TRUTH.search(t)]
        others = [topic for topic in others if topic != truth]
        odometry = next(iter(finder.only(others, "odometry", "--set odom_topic=")), None)
    imu = settings.imu_topic and finder.required(settings.imu_topic, "imu_topic")
    imu = finder.check_type(imu, (IMU_TYPE,)) if imu else ""
    return Topics(ranges, labels, odometry, transforms, static, truth, finder.map(settings), imu)


def _has_odometry(bag: Bag, moving: str | None, static: str | None, intake: Intake) -> bool:
    for topic, arrival, message in islice(bag.messages({moving or "", static or ""}), _TF_PROBED):
        if topic == static:
            intake.static_transforms(message, arrival)
        elif intake.transforms(message, arrival):
            return True
    return False


class _Finder:
    def __init__(self, bag: Bag, namespace: str) -> None:
        self._bag, self.namespace = bag, namespace.strip("/")
        self._topics = sorted(topic for topic in bag.types if bag.counts[topic])

    def named(self, name: str) -> str | None:
        """A relative name is looked for in the namespace, then at the root, then anywhere."""
        by_path = {topic.strip("/"): topic for topic in self._topics}
        if name.startswith("/"):
            return by_path.get(name.strip("/"))
        found = by_path.get(f"{self.namespace}/{name}") or by_path.get(name)
        if found or self.namespace:
            return found
        endings = [topic for topic in self._topics if topic.endswith(f"/{name}")]
        return next(iter(self.only(endings, name, "--namespace or the full ")), None)

    def required(self, name: str, setting: str) -> str:
        if topic := self.named(name):
            return topic
        raise CsrukfError(f"{setting} is {name!r}, but the bag has only: {self._listing()}")

    def of_type(self, *types: str) -> list[str]:
        found = [topic for topic in self._topics if self._bag.types[topic] in types]
        return [t for t in found if t.lstrip("/").startswith(f"{self.namespace}/")] or found

    def check_type(self, topic: str, types: tuple[str, ...]) -> str:
        if self._bag.types[topic] not in types:
            raise CsrukfError(f"{topic} carries {self._bag.types[topic]}, not {' or '.join(types)}")
        return topic

    def only(self, candidates: list[str], role: str, option: str) -> list[str]:
        if len(candidates) > 1:
            raise CsrukfError(
                f"several topics could be the {role}: {', '.join(candidates)}; "
                f"choose with {option}TOPIC"
            )
        return candidates

    def ranges(
        self, given: InputSettings, anchors: AnchorMap, warn: Callable[[str], None]
    ) -> dict[str, int]:
        settings = completed(given)
        found = {t: index for index, name in enumerate(settings.topics) if (t := self.named(name))}
        if found and given.topics and len(found) < len(given.topics):
            warn(f"of input.topics, the bag has only {', '.join(found)}")
        if found:
            return found
        if given.topic or given.topics:
            self.required(settings.topics[0], "input.topic")
        if settings.type or has_own_layout(settings):
            fitting = self.of_type(settings.type or OWN_TYPE)
        else:
            fitting = [topic for topic in self._topics if self._fits(topic, settings, anchors)]
        if fitting and not (settings.items or settings.anchor_id):
            return dict.fromkeys(fitting, 0)  # each is named after its anchor
        if not fitting:
            raise CsrukfError(
                "no topic holds ranges that fit input.*; set input.preset, or input.topic and the "
                f"field paths. The bag has: {self._listing()}"
            )
        return dict.fromkeys(self.only(fitting, "ranges", "--set input.topic="), 0)

    def map(self, settings: NodeSettings) -> str | None:
        if settings.map_file or not settings.map_topic:
            return None
        if settings.map_topic != NodeSettings().map_topic:
            return self.check_type(self.required(settings.map_topic, "map_topic"), (MAP_TYPE,))
        by_path = {topic.strip("/"): topic for topic in self.of_type(MAP_TYPE)}
        return by_path.get(f"{self.namespace}/map") or by_path.get("map")

    def _fits(self, topic: str, settings: InputSettings, anchors: AnchorMap) -> bool:
        try:
            mapping = RangeMapping(settings, anchors, topic, 0)
            samples = islice(self._bag.messages({topic}), 20)
            return any(mapping.epoch(message, arrival) for _, arrival, message in samples)
        except CsrukfError:
            return False

    def _listing(self) -> str:
        return ", ".join(f"{topic} ({self._bag.types[topic]})" for topic in self._topics)
