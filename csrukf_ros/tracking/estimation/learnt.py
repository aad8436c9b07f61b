"""What has been learnt of the radios, the wheels and the IMU."""

from cmath import rect
from statistics import fmean

import numpy as np

from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimation.gaussian_sum import GaussianSum
from csrukf_ros.tracking.models.site import SITE
from csrukf_ros.tracking.settings import OFFSET_PREFIX

KNOWN_HEADING = 0.8  # the length of (c, s)


def learnt_figures(tracks: GaussianSum) -> dict[str, float]:
    layout, scores = tracks.layout, tracks.hypotheses.scores
    mean = np.tensordot(scores.shares(), tracks.hypotheses.bank.mean).tolist()
    figures = {
        "lasting_error": float(tracks.revision.sites.dot(SITE.clear_std)),
        "range_offset": mean[layout.offset],
        "range_scale": 1 + mean[layout.scale],
        "range_delay": mean[layout.delay],
        "turn_gain": 1 + mean[layout.steering.start],
    }
    track, _ = scores.best
    offsets = tracks.anchor_offsets.means(scores.radio.item(track))
    for name, slot in tracks.roster.slots.items():
        offsets[name] = mean[layout.offset_of(slot * len(layout.tags))]
    anchors = {OFFSET_PREFIX + name: offset for name, offset in sorted(offsets.items())}
    tag_offsets = zip(layout.tags, mean[layout.tag_offsets], strict=False)
    tags = {f"tag_offsets.{tag}": offset for tag, offset in tag_offsets}
    # What the anchors' offsets share cannot be told from the common one, and is shown there.
    for group in (anchors, tags):
        shared = fmean(group.values()) if group else 0.0
        figures["range_offset"] += shared
        figures |= {name: own - shared for name, own in group.items()}
    if layout.has_imu:
        figures |= _imu_biases(layout, mean, tracks.moment.frame_yaw)
    return figures


def _imu_biases(layout: Layout, mean: list[float], frame_yaw: float) -> dict[str, float]:
    """Along the base's axes."""
    heading = complex(*mean[layout.heading]) * rect(1.0, frame_yaw)
    back = heading.conjugate() if abs(heading) > KNOWN_HEADING else 0j
    figures = {}
    for name, level, up in (
        ("accelerometer", layout.force_bias, layout.vertical_bias),
        ("gyro", layout.rate_bias, layout.gyro),
    ):
        bias = back * complex(*mean[level])
        figures[f"{name}_bias.x"] = bias.real
        figures[f"{name}_bias.y"] = bias.imag
        figures[f"{name}_bias.z"] = mean[up.start]
    return figures
