"""Names the one mistake that best accounts for recent ranges. A check rules out later ones."""

import numpy as np

from csrukf_ros.tracking.diagnosis import tags, units
from csrukf_ros.tracking.diagnosis.evidence import Evidence, distinct_places
from csrukf_ros.tracking.diagnosis.explanations import explain
from csrukf_ros.tracking.diagnosis.mirror import is_mirrored
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS, MAX_LINKS

FEWEST_MOMENTS, MOST_MOMENTS = 3, 10  # at which the units are checked
MIRROR = (
    "the track is the mirror image of the odometry's path: the anchors' y axis must point to the "
    "left of x, with z up, and a turn to the left must be positive"
)


def find_mistake(evidence: Evidence, imu_turn: float | None = None) -> dict[str, str]:
    """`imu_turn` is by how many degrees an IMU seems to be turned, if it does."""
    if unit := _wrong_unit(evidence):
        return {"unit": unit}
    if unit := tags.tags_in_another_unit(evidence):
        return {"tags_unit": unit}
    places = distinct_places(evidence)
    if places and (in_anchors := explain(places, evidence.offsets, evidence.settings.dimensions)):
        return in_anchors
    estimates = [sample.estimate for sample in evidence.samples]
    driven = [
        (complex(e.x, e.y), complex(e.odometry.x, e.odometry.y)) for e in estimates if e.odometry
    ]
    if is_mirrored(driven):
        return {"mirror": MIRROR}
    if misplaced := tags.misplaced_tags(evidence):
        return {"tags_misplaced": misplaced}
    if imu_turn:
        return {
            "imu_yaw": "the IMU is mounted other than TF says: "
            f"it seems to be turned by {imu_turn:.0f}° about z"
        }
    return {}


def _wrong_unit(evidence: Evidence) -> str:
    anchors, settings = evidence.anchors, evidence.settings
    samples = [each for each in evidence.samples if len(each.heard) >= FEWEST_ANCHORS]
    if len(samples) < FEWEST_MOMENTS:
        return ""
    stride = len(samples) // MOST_MOMENTS + 1
    reports = ([each.report for each in sample.heard] for sample in samples[::-stride])
    moments = [
        np.array([(*anchors[each.anchor_id].position, each.range) for each in own[:MAX_LINKS]])
        for own in reports
    ]
    return units.wrong_unit(moments, settings.tag_height, settings.range_std, evidence.range_noise)
