"""A drone that weaves through a site, leaning into its acceleration."""

from math import atan2, cos, hypot, sin

import numpy as np

from csrukf_ros.simulation.world import World
from csrukf_ros.tracking.admission.attitude import GRAVITY
from csrukf_ros.tracking.spatial import Pose3D

SPAN = 0.35  # of the anchors' extent, to either side of their middle
RATES = np.array([1.0, 2.0, 1.4])  # of the weaving along each axis
YAW_SWING = 2.0  # rad


def flown(world: World, time: float) -> Pose3D:
    """A figure of eight at about the world's speed, which it has from the first moment."""
    anchors = np.array(list(world.anchors.values()))
    middle = (anchors.max(axis=0) + anchors.min(axis=0)) / 2
    reach = SPAN * np.ptp(anchors, axis=0)
    rates = RATES * world.speed * 2**0.5 / np.linalg.norm(RATES * reach)
    offset = reach * np.sin(rates * time + 0.5)
    x, y, z = (middle + offset).tolist()
    ax, ay, az = (-(rates**2) * offset).tolist()
    yaw = 1.0 + YAW_SWING * sin(0.7 * rates[0] * time)
    forward = cos(yaw) * ax + sin(yaw) * ay
    left = cos(yaw) * ay - sin(yaw) * ax
    up = az + GRAVITY
    return Pose3D(x, y, yaw, z, atan2(-left, hypot(forward, up)), atan2(forward, up))
