"""Where the tags and the IMU are on the robot, when both the parameters and TF may say."""

from math import dist
from statistics import fmean

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.messages.frames import FrameTree, Rigid
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.events import Event, ImuMount, TagHeight, TagMount, Tags
from csrukf_ros.tracking.limits import MAX_TAGS

AGREEMENT = 0.03  # m, about what a tape measure and a robot's drawing differ by
_EARLIER_FRAMES = 2 * MAX_TAGS  # that are kept: each tag's, and as many that are no tag's


class Mounting:
    """What the user set wins over a driver's `frame_id`. `findings` names a conflict."""

    def __init__(self, settings: NodeSettings, anchors: AnchorMap, frames: FrameTree) -> None:
        self.settings, self._frames = settings, frames
        self._base = settings.base_frame_id.lstrip("/")
        self._anchors = anchors
        self._range_frames: list[str] = []  # the latest last
        self._imu_frame = ""
        self.mount = TagMount(settings.tag_offset.x, settings.tag_offset.y)
        self.height = TagHeight(settings.tag_height)
        self.tags, self.imu_mount = Tags(settings.tags), ImuMount()
        self.imu: Rigid | None = None
        self.findings: dict[str, str] = {}
        self.changes()

    @property
    def events(self) -> list[Event]:
        """All that a new tracker must be told, beyond the parameters."""
        events: list[Event] = [self.mount, self.tags]
        if self.height.z:
            events.append(self.height)
        if self._imu_frame:
            events.append(self.imu_mount)
        return events

    @property
    def _anchors_have_heights(self) -> bool:
        """Without, they are meant to be level with the tag."""
        if self.settings.finds_anchors and self.settings.anchor_height:
            return True
        return any(anchor.z for anchor in self._anchors.by_name.values())

    def hear_ranges(self, frame: str) -> list[Event]:
        if frame in self._range_frames:
            return []
        self._range_frames = [*self._range_frames[-_EARLIER_FRAMES:], frame]
        return self.changes()

    def hear_imu(self, frame: str) -> list[Event]:
        if frame == self._imu_frame:
            return []
        self._imu_frame = frame
        return self.changes()

    def tag_above(self, frame: str) -> float:
        """The tags' height above a sensor's `frame`. One that TF lacks is taken for the base's."""
        sensor = self._frames.fixed(self._base, frame) if frame not in ("", self._base) else None
        places = self.tags.positions.values() or [(0.0, 0.0, self.height.z)]
        tags = fmean(place[Z] if len(place) > Z else 0.0 for place in places)
        return tags - sensor.at.item(Z) if sensor else tags

    def changes(self) -> list[Event]:
        """Look at the settings and TF again, and return what the tracker must be told."""
        self.findings = {}
        tags = self._tags()
        mount, height = (self.mount, self.height) if tags.positions else self._sole_tag()
        imu = self._imu()
        new: list[Event] = [mount, height, tags, imu]
        old = self.mount, self.height, self.tags, self.imu_mount
        self.mount, self.height, self.tags, self.imu_mount = mount, height, tags, imu
        return [event for event, before in zip(new, old, strict=True) if event != before]

    def _tags(self) -> Tags:
        """Those of `tags.<id>`, or else the ranges' frames if there are several on the robot."""
        given, positions = self.settings.tags, {}
        for name in given or self._range_frames:
            in_tf = self._frames.fixed(self._base, name) if name != self._base else None
            if in_tf and name in given and not dist(given[name], in_tf.at) <= AGREEMENT:
                self.findings["tags"] = f"tags.{name} is not where TF has that frame: using TF"
            if in_tf or name in given:
                positions[name] = tuple(in_tf.at.tolist()) if in_tf else given[name]
        if given:
            return Tags(positions)
        offset = self.settings.tag_offset
        is_chosen = self.settings.tag_frame_id or offset.x or offset.y
        if is_chosen or len(set(positions.values())) < 2:
            return Tags({})
        if self._anchors_have_heights:
            return Tags(positions)
        return Tags({name: (x, y, 0.0) for name, (x, y, _) in positions.items()})

    def _imu(self) -> ImuMount:
        frame = self._imu_frame or self._base
        self.imu = self._frames.fixed(self._base, frame) if frame != self._base else None
        if frame != self._base and not self.imu:
            self.findings["imu_frame"] = (
                f"the IMU's frame is {frame}, which tf_static does not join to {self._base}: "
                "they are taken to be the same"
            )
        return ImuMount(*self.imu.at.tolist()) if self.imu else ImuMount()

    def _sole_tag(self) -> tuple[TagMount, TagHeight]:
        settings, base = self.settings, self._base
        latest = self._range_frames[-1] if self._range_frames else ""
        frame = settings.tag_frame_id.lstrip("/") or latest
        # A driver that names the base's own frame says nothing of where the tag is.
        says_nothing = not settings.tag_frame_id and frame in ("", base)
        tag = None if says_nothing else self._frames.fixed(base, frame)
        mount = TagMount(settings.tag_offset.x, settings.tag_offset.y)
        if tag:
            x, y, z = tag.at.tolist()
            return self._mount(mount, TagMount(x, y), frame), self._height(z, frame)
        if settings.tag_frame_id:
            self.findings["tag_frame"] = (
                f"tag_frame_id is {frame}, but tf_static does not join it to {base}: "
                f"the tag is taken to be at x {mount.x:g}, y {mount.y:g}"
            )
        return mount, TagHeight(settings.tag_height)

    def _mount(self, given: TagMount, in_tf: TagMount, frame: str) -> TagMount:
        if not any(given):
            return in_tf
        is_named = bool(self.settings.tag_frame_id)
        if not dist(given, in_tf) <= AGREEMENT:
            self.findings["tag_offset"] = (
                f"tag_offset is x {given.x:g}, y {given.y:g}, but TF has the frame {frame} at "
                f"x {in_tf.x:.2f}, y {in_tf.y:.2f}: using "
                + ("TF, since tag_frame_id names that frame" if is_named else "tag_offset")
            )
        return in_tf if is_named else given

    def _height(self, in_tf: float, frame: str) -> TagHeight:
        given = self.settings.tag_height
        if not self._anchors_have_heights:
            return TagHeight(given)
        if not (given or self.settings.has_tag_height):
            return TagHeight(in_tf)
        if not abs(given - in_tf) <= AGREEMENT:
            self.findings["tag_height"] = (
                f"tag_height is {given:g}, but TF has the frame {frame} at a height of "
                f"{in_tf:.2f}: using tag_height"
            )
        return TagHeight(given)
