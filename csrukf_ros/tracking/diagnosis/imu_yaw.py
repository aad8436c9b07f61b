"""Tells an IMU that is turned about its z axis from how TF has it.

That shows only where wheels or a second tag give the heading. Otherwise the heading takes it up.
"""

from cmath import phase, rect
from collections.abc import Sequence
from math import degrees, exp

import numpy as np

from csrukf_ros.tracking.admission.attitude import LEVELLING_TIME
from csrukf_ros.tracking.admission.inertial import InertialTrack
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND

STRIDE = 4  # estimates, so that the ranges' noise is small beside the change of velocity
KNOWN_YAW_STD, LEAST_COUNT = 0.3, 40
SETTLED = 0.15  # the share left of what the levelling hid before the first estimate
LEAST_CORRELATION, LEAST_TURN = 0.6, 0.6  # and rad


def turned_by(estimates: Sequence[Estimate], imu: InertialTrack) -> float | None:
    """In degrees, from the track's changes of velocity beside those that the IMU felt."""
    pairs, hidden, unsettled = [], 0j, 1.0
    for first, middle, last in zip(
        estimates, estimates[STRIDE:], estimates[2 * STRIDE :], strict=False
    ):
        early, late = imu.between(first.stamp, middle.stamp), imu.between(middle.stamp, last.stamp)
        before, after = (middle.stamp - first.stamp) / SECOND, (last.stamp - middle.stamp) / SECOND
        if not (early and late and before and after and first.var_yaw < KNOWN_YAW_STD**2):
            continue
        a, b, c = (complex(each.x, each.y) for each in (first, middle, last))
        seen = (c - b) / after - (b - a) / before
        # The IMU's levelling hides slow accelerations, which in a long bend would pass for a turn.
        kept = exp(-abs(before) / STRIDE / LEVELLING_TIME)
        hidden, unsettled = seen + kept * (hidden - seen), kept * unsettled
        if unsettled < SETTLED:
            felt = (early.velocity - early.position / before) * rect(1, -early.turn)
            pairs.append(((seen - hidden) * rect(1.0, -middle.yaw), felt + late.position / after))
    if len(pairs) < LEAST_COUNT:
        return None
    # In the base's frame the IMU's biases are constant, so taking the means out removes them.
    seen, felt_changes = np.transpose(pairs - np.mean(pairs, axis=0))
    product = complex(np.vdot(seen, felt_changes))
    is_plain = abs(product) > LEAST_CORRELATION * np.linalg.norm(seen) * np.linalg.norm(
        felt_changes
    )
    return -degrees(phase(product)) if is_plain and abs(phase(product)) > LEAST_TURN else None
