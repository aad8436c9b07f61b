"""Tells an IMU that is turned about its z axis from how TF has it.

That shows only where wheels or a second tag give the heading. Otherwise the heading takes it up.
"""

from cmath import phase, rect
from collections.abc import Sequence
from math import degrees

import numpy as np

from csrukf_ros.tracking.admission.inertial import InertialTrack
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND

STRIDE = 4  # estimates, so that the ranges' noise is small beside the change of velocity
KNOWN_YAW_STD, LEAST_COUNT = 0.3, 20
LEAST_CORRELATION, LEAST_TURN = 0.6, 0.6  # and rad


def turned_by(estimates: Sequence[Estimate], imu: InertialTrack) -> float | None:
    """In degrees, from the track's changes of velocity beside those that the IMU felt."""
    pairs = []
    for first, middle, last in zip(
        estimates, estimates[STRIDE:], estimates[2 * STRIDE :], strict=False
    ):
        early, late = imu.between(first.stamp, middle.stamp), imu.between(middle.stamp, last.stamp)
        before, after = (middle.stamp - first.stamp) / SECOND, (last.stamp - middle.stamp) / SECOND
        if early and late and before and after and middle.var_yaw < KNOWN_YAW_STD**2:
            a, b, c = (complex(each.x, each.y) for each in (first, middle, last))
            felt = late.position / after + (early.velocity - early.position / before) * rect(
                1, -early.turn
            )
            pairs.append(((c - b) / after - (b - a) / before, felt * rect(1.0, middle.yaw)))
    if len(pairs) < LEAST_COUNT:
        return None
    seen, felt_changes = np.transpose(pairs)
    product = complex(np.vdot(seen, felt_changes))
    is_plain = abs(product) > LEAST_CORRELATION * np.linalg.norm(seen) * np.linalg.norm(
        felt_changes
    )
    return -degrees(phase(product)) if is_plain and abs(phase(product)) > LEAST_TURN else None
