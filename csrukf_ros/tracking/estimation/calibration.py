"""What has been learnt of the radios, the wheels and the IMU."""

from cmath import rect
from statistics import fmean

from csrukf_ros.filtering import weights
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.settings import OFFSET_PREFIX

KNOWN_HEADING = 0.8  # the length of (c, s)


def learnt_figures(parts: Parts, bank: Hypotheses, frame_yaw: float) -> dict[str, float]:
    at, roster = parts.at, parts.roster
    mean = weights.shares(bank.log_weight).dot(bank.mean).tolist()
    offsets = {name: own.item(0, bank.radio[bank.best]) for name, own in roster.offsets.items()}
    offsets |= {
        name: mean[at.offset_of(slot * len(at.tags))] for name, slot in roster.slots.items()
    }
    anchors = {OFFSET_PREFIX + name: offset for name, offset in sorted(offsets.items())}
    tags = {
        f"tag_offsets.{tag}": own for tag, own in zip(at.tags, mean[at.tag_offsets], strict=False)
    }
    figures = {
        "range_offset": mean[at.offset],
        "range_scale": 1 + mean[at.scale],
        "range_delay": mean[at.delay],
        "turn_gain": 1 + mean[at.steering.start],
    }
    # What the anchors' offsets share cannot be told from the common one, and is shown there.
    for group in filter(None, (anchors, tags)):
        figures["range_offset"] += (shared := fmean(group.values()))
        figures |= {name: own - shared for name, own in group.items()}
    if at.has_imu:
        heading = complex(*mean[at.heading]) * rect(1.0, frame_yaw)
        back = heading.conjugate() * (abs(heading) > KNOWN_HEADING)
        for name, level, up in (
            ("accelerometer", at.force_bias, at.vertical_bias),
            ("gyro", at.rate_bias, at.gyro),
        ):
            bias = back * complex(*mean[level])
            names = [f"{name}_bias.{axis}" for axis in "xyz"]
            figures |= zip(names, (bias.real, bias.imag, mean[up.start]), strict=True)
    return figures
