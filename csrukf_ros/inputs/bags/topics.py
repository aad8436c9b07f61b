"""Chooses a bag's topics for each role, or lists the candidates."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

from csrukf_ros.inputs.bags.bag import Bag
from csrukf_ros.inputs.bags.finder import Finder
from csrukf_ros.inputs.bags.range_topics import RangeTopics, choose_range_topics
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.heights import HEIGHT_TYPES
from csrukf_ros.inputs.messages.intake import Intake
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
    ranges: RangeTopics
    labels: list[str]
    odometry: str | None
    transforms: str | None
    static_transforms: str | None
    truth: str | None
    map: str | None
    imu: str | None
    height: str | None = None
    versus: Sequence[str] = ()


class Wanted(NamedTuple):
    """What the user has named. With no `truth`, one is looked for if it `finds_truth`."""

    namespace: str
    truth: str | None
    finds_truth: bool
    versus: Sequence[str]


def choose_topics(
    bag: Bag,
    settings: NodeSettings,
    anchors: AnchorMap,
    wanted: Wanted,
    warn: Callable[[str], None],
) -> Topics:
    namespace, truth = wanted.namespace, wanted.truth
    finder = Finder(bag, namespace)
    ranges = choose_range_topics(bag, finder, settings.input, anchors, warn)
    inside = f"{finder.namespace}/"
    if namespace.strip("/") and not any(t.lstrip("/").startswith(inside) for t in bag.types):
        warn(f"the bag has no topic in the namespace {namespace}")
    first = next(iter(ranges.places))
    if not namespace and first.endswith("/uwb/ranges"):
        finder = Finder(bag, first.removesuffix("/uwb/ranges"))

    labels = [topic for name in settings.nlos_topics if (topic := finder.named(name))]
    if settings.nlos_topics != NodeSettings().nlos_topics:
        labels = [finder.required(name, "nlos_topics") for name in settings.nlos_topics]
    elif not labels and not finder.namespace:
        labels = finder.only(finder.of_type(LABELS_TYPE), "labels", "--set nlos_topics=")
    for topic in labels:
        finder.check_type(topic, (LABELS_TYPE,))

    versus = [finder.check_type(finder.required(n, "--versus"), TRUTH_TYPES) for n in wanted.versus]
    if truth:
        truth = finder.check_type(finder.required(truth, "--truth"), TRUTH_TYPES)
    elif wanted.finds_truth:
        likely = [t for t in finder.of_type(*TRUTH_TYPES) if _SOUNDS_LIKE_TRUTH.search(t)]
        truth = next(iter(finder.only(likely, "truth", "--truth ")), None)

    height = None
    if settings.height_topic:
        height = finder.required(settings.height_topic, "height_topic")
        finder.check_type(height, HEIGHT_TYPES)

    transforms, static = finder.named("tf"), finder.named("tf_static")
    odometry = None
    if settings.use_odometry and settings.odom_topic:
        odometry = finder.required(settings.odom_topic, "odom_topic")
        finder.check_type(odometry, (ODOMETRY_TYPE,))
    elif settings.use_odometry and not _has_odometry(
        bag, transforms, static, Intake(settings, anchors)
    ):
        others = [t for t in finder.of_type(ODOMETRY_TYPE) if not _SOUNDS_LIKE_TRUTH.search(t)]
        others = [topic for topic in others if topic not in (truth, height)]
        if len(others) > 1:
            others = [topic for topic in others if topic not in versus] or others
        odometry = next(iter(finder.only(others, "odometry", "--set odom_topic=")), None)
    imu = ""
    if settings.imu_topic:
        imu = finder.check_type(finder.required(settings.imu_topic, "imu_topic"), (IMU_TYPE,))
    grid = _map_topic(finder, settings)
    return Topics(ranges, labels, odometry, transforms, static, truth, grid, imu, height, versus)


def _has_odometry(bag: Bag, moving: str | None, static: str | None, intake: Intake) -> bool:
    for topic, arrival, message in islice(bag.messages({moving or "", static or ""}), _TF_PROBED):
        if topic == static:
            intake.static_transforms(message, arrival)
        elif intake.transforms(message, arrival):
            return True
    return False


def _map_topic(finder: Finder, settings: NodeSettings) -> str | None:
    if settings.map_file or not settings.map_topic:
        return None
    if settings.map_topic != NodeSettings().map_topic:
        return finder.check_type(finder.required(settings.map_topic, "map_topic"), (MAP_TYPE,))
    by_path = {topic.strip("/"): topic for topic in finder.of_type(MAP_TYPE)}
    return by_path.get(f"{finder.namespace}/map") or by_path.get("map")
