"""Where the tag is on the robot, when both the parameters and TF may say."""

from math import dist

from csrukf_ros.inputs.frames import FrameTree
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Event, TagHeight, TagMount

AGREEMENT = 0.03  # m, about what a tape measure and a robot's drawing differ by


class Mounting:
    """What the user set wins over a driver's `frame_id`. `findings` names a conflict."""

    def __init__(self, settings: NodeSettings, anchors: AnchorMap, frames: FrameTree) -> None:
        self.settings, self._frames = settings, frames
        # Anchors written without heights are meant to be level with the tag.
        self._anchors_have_heights = any(anchor.z for anchor in anchors.by_name.values())
        self.ranges_frame = ""
        self.mount = TagMount(settings.tag_offset.x, settings.tag_offset.y)
        self.height = TagHeight(settings.tag_height)
        self.findings: dict[str, str] = {}
        self.changes()

    def changes(self) -> list[Event]:
        """Look at the settings and TF again, and return what the tracker must be told."""
        settings, self.findings = self.settings, {}
        base = settings.base_frame_id.lstrip("/")
        frame = settings.tag_frame_id.lstrip("/") or self.ranges_frame
        # A driver that names the base's own frame says nothing of where the tag is.
        says_nothing = not settings.tag_frame_id and frame in ("", base)
        tag = None if says_nothing else self._frames.fixed(base, frame)
        mount = TagMount(settings.tag_offset.x, settings.tag_offset.y)
        height = TagHeight(settings.tag_height)
        if tag:
            x, y, z = tag.at.tolist()
            mount, height = self._mount(mount, TagMount(x, y), frame), self._height(z, frame)
        elif settings.tag_frame_id:
            self.findings["tag_frame"] = (
                f"tag_frame_id is {frame}, but tf_static does not join it to {base}: "
                f"the tag is taken to be at x {mount.x:g}, y {mount.y:g}"
            )
        events: list[Event] = [mount] * (mount != self.mount)
        events += [height] * (height != self.height)
        self.mount, self.height = mount, height
        return events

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
