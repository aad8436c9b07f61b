"""Checks where several tags are listed, by how their ranges to one anchor differ."""

from cmath import rect
from collections.abc import Iterator

import numpy as np

from csrukf_ros.tracking.diagnosis.evidence import Evidence, Heard, Sample
from csrukf_ros.tracking.events import SECOND

FEWEST, SPAN = 20, 6  # samples; and those to each side, over which the heading is taken
LEAST_WAY = 0.5  # m in that time
LEAST_ERROR = 0.2  # m, and also half of the listed distance between the tags
AGREEING = 0.7  # of the samples, which must be nearer to their median than to what is listed
TOO_FAR, TOO_MANY_TIMES = 5.0, 10.0  # m between two tags, and times what the ranges show


def tags_in_another_unit(evidence: Evidence) -> str:
    for first, second, listed in _pairs(evidence):
        gaps = [
            abs(own.report.range - other.report.range)
            for sample in evidence.samples
            for own, other in _to_one_anchor(sample, first, second)
        ]
        # At a random bearing, the median gap is the distance between the tags over √2.
        apart = np.sqrt(2) * np.median(gaps) if len(gaps) >= FEWEST else np.inf
        if abs(listed) > max(TOO_FAR, TOO_MANY_TIMES * apart):
            return (
                f"the tags {first} and {second} are listed {abs(listed):.0f} m apart, but their "
                f"ranges differ as if by {apart:.1f} m: give tags.<id> in metres"
            )
    return ""


def misplaced_tags(evidence: Evidence) -> str:
    """It needs odometry, since only wheels show which way is ahead."""
    for first, second, listed in _pairs(evidence):
        seen = np.array(list(_baselines(evidence, first, second)))
        if len(seen) < FEWEST:
            continue
        typical = complex(np.median(seen.real), np.median(seen.imag))
        is_off = abs(typical - listed) > max(LEAST_ERROR, abs(listed) / 2)
        if is_off and np.mean(2 * np.abs(seen - typical) < abs(typical - listed)) > AGREEING:
            is_reversed = abs(typical + listed) < abs(listed) / 2
            advice = "they seem to be exchanged" if is_reversed else "x is ahead, and y to the left"
            return (
                f"the tag {first} seems to be at x {typical.real:.1f}, y {typical.imag:.1f} from "
                f"the tag {second}, but is listed at x {listed.real:.1f}, y {listed.imag:.1f} from "
                f"it: {advice}"
            )
    return ""


def _pairs(evidence: Evidence) -> Iterator[tuple[str, str, complex]]:
    """Each other tag with the first, and the way from it to the first as listed."""
    (first, at), *others = evidence.tags.items()
    for second, other in others:
        yield first, second, complex(at[0] - other[0], at[1] - other[1])


def _to_one_anchor(sample: Sample, first: str, second: str) -> list[tuple[Heard, Heard]]:
    others = {each.report.anchor_id: each for each in sample.heard if each.tag == second}
    return [
        (each, others[each.report.anchor_id])
        for each in sample.heard
        if each.tag == first and each.report.anchor_id in others
    ]


def _baselines(evidence: Evidence, first: str, second: str) -> Iterator[complex]:
    """From the second tag to the first, in the base's frame, as each sample has it."""
    samples = evidence.samples
    for (before, _), sample, (after, _) in zip(
        samples, samples[SPAN:], samples[2 * SPAN :], strict=False
    ):
        now, pairs = sample.estimate, _to_one_anchor(sample, first, second)
        if not (before.odometry and now.odometry and after.odometry and len(pairs) >= 3):
            continue
        way = complex(after.x - before.x, after.y - before.y)
        driven = complex(after.odometry.x - before.odometry.x, after.odometry.y - before.odometry.y)
        if min(abs(way), abs(driven)) < LEAST_WAY or after.stamp <= before.stamp:
            continue
        velocity = way * SECOND / (after.stamp - before.stamp)
        rows, gaps = [], []
        for own, other in pairs:
            anchor = evidence.anchors[own.report.anchor_id]
            sight = complex(now.x - anchor.x, now.y - anchor.y) / max(own.report.range, LEAST_WAY)
            moved = velocity * (own.stamp - other.stamp) / SECOND
            rows.append((sight.real, sight.imag, 1.0))  # the last is for the tags' own offsets
            gaps.append(own.report.range - other.report.range - (sight.conjugate() * moved).real)
        x, y, _ = np.linalg.lstsq(np.array(rows), np.array(gaps), rcond=None)[0]
        heading = way / driven * rect(1.0, now.odometry.yaw)
        yield complex(x, y) * abs(heading) / heading
