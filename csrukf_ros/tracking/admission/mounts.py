"""What has been said of where the sensors are on the robot."""

from collections.abc import Sequence

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import ImuMount, TagMount, Tags
from csrukf_ros.tracking.limits import MAX_MOUNT, MAX_TAGS
from csrukf_ros.tracking.models.rig import SOLE_TAG, Place, Rig
from csrukf_ros.tracking.settings import Settings


class Mounts:
    """`has_height` is whether the tag's height was given, even as zero."""

    def __init__(self) -> None:
        self._sole, self.has_height = TagMount(0.0, 0.0), False
        self.tags: dict[str, Place] = {}
        self._imu: Place | None = None

    def take(self, mount: TagMount | Tags | ImuMount) -> None:
        if isinstance(mount, Tags):
            self.tags = checked_tags(mount)
        elif isinstance(mount, ImuMount):
            self._imu = _place("the IMU", mount)
        else:
            self._sole = TagMount(*_place("the tag", mount)[:2])

    def rig(self, settings: Settings) -> Rig:
        tags = self.tags or {SOLE_TAG: (*self._sole, settings.tag_height)}
        return Rig(tags, self._imu if settings.preset == "robust" else None)


def checked_tags(tags: Tags) -> dict[str, Place]:
    places = {str(name): _place(f"the tag {name}", at) for name, at in tags.positions.items()}
    if len(places) > MAX_TAGS:
        raise CsrukfError(f"{len(places)} tags are more than the limit of {MAX_TAGS}")
    if places:
        AnchorMap(places, "tag")  # which refuses ids that could be confused
    return dict(sorted(places.items()))


def _place(what: str, position: Sequence[float]) -> Place:
    if len(position) not in (2, 3) or not all(abs(value) <= MAX_MOUNT for value in position):
        raise CsrukfError(f"{what} is not within {MAX_MOUNT:g} m of the base")
    x, y, z = (*map(float, position), 0.0)[:3]
    return x, y, z
