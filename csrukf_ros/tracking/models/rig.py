"""Where the tags and the IMU are on the robot."""

from collections.abc import Mapping
from math import hypot
from statistics import fmean

Place = tuple[float, float, float]  # in the base's frame
SOLE_TAG = ""


def link_name(tag: str, anchor: str) -> str:
    return f"{tag}/{anchor}" if tag else anchor


class Rig:
    """The state follows one point of the robot, the `reference`. `arms` lead from it to each tag.

    That is the IMU, whose accelerations are then the state's own, or else the middle of the tags.
    """

    def __init__(self, tags: Mapping[str, Place], imu: Place | None = None) -> None:
        self.tags = dict(tags) if len(tags) > 1 else {SOLE_TAG: next(iter(tags.values()))}
        x, y, z = (sum(axis) / len(tags) for axis in zip(*tags.values(), strict=True))
        self.has_imu, self.reference = imu is not None, imu or (x, y, z)
        x, y, z = self.reference
        self.arms = {name: (at[0] - x, at[1] - y, at[2] - z) for name, at in self.tags.items()}
        self.mount, self.height = complex(x, y), z
        self.reach = max(hypot(ahead, left) for ahead, left, _ in self.arms.values())
        self.tag_rise = fmean(rise for _, _, rise in self.arms.values())  # to the tags' middle

    def level_with(self, anchor: Place, tag: str, dimensions: int) -> Place:
        """An anchor as the state's point sees it, for a filter that knows no attitude."""
        x, y, z = anchor
        _, _, rise = self.arms[tag] if dimensions == 3 else self.tags[tag]
        return x, y, z - rise

    @property
    def shape(self) -> tuple[tuple[str, ...], bool]:
        """What decides the blocks of the state."""
        return tuple(self.tags), self.has_imu
