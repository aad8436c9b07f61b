"""Looks for mistakes in the anchors' coordinates, in recent ranges."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.projection import DiscProjector, Outcome
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.fix import Snapshot, solve
from csrukf_ros.tracking.models.ranges import sight_from

LARGEST_OFFSET = 1.0  # m by which cheap anchors' antenna delays differ
TRIED = 10  # samples
MOST = 0.8  # of the samples, which a hypothesis must explain
MIN_SHIFT = 4.0  # standard deviations by which an anchor must be off to be named
NOISE_MARGIN = 2.5  # standard deviations by which each of several ranges may be short at once
MIN_SWEEP = 0.5  # rad of bearing, to tell a misplaced anchor from a wall's constant bias
OFTEN = 0.3  # of the samples
ELSEWHERE = 1.0  # m from their median, at which the tag's places count as several


class Sample(NamedTuple):
    names: list[str]
    snapshot: Snapshot
    position: tuple[float, float]  # as tracked


def swapped_anchors(samples: list[Sample], suspects: list[str]) -> list[tuple[str, str]]:
    """The pairs whose exchange makes every range fit. Symmetric sites give more than one."""
    samples = spread_out([sample for sample in samples if len(sample.names) >= 4])
    if not samples or sum(_all_fit(sample.snapshot) for sample in samples) > OFTEN * len(samples):
        return []
    pairs = list(combinations(samples[-1].names, 2))
    if not any(_mostly_fit(samples, pair) for pair in pairs if {*pair} & {*suspects}):
        return []
    # The track may be the mirror image, and then the tracker suspects the other pair.
    return [pair for pair in pairs if _mostly_fit(samples, pair)]


def misplaced_anchor(samples: list[Sample], suspects: list[str]) -> tuple[str, Array | None] | None:
    """The anchor whose ranges disagree with all the others, and where it seems to be."""
    found = []
    for name in suspects:
        tried = spread_out([s for s in samples if name in s.names and len(s.names) >= 4])
        rows = []
        for names, snapshot, _ in tried:
            own = np.array(names) == name
            others = Snapshot(*(column[~own] for column in snapshot[:4]))
            fix = solve(others)
            if fix.agreeing >= max(3, len(names) - 3) and not fix.ambiguous:
                spread = np.sqrt(snapshot.stds[own][0] ** 2 + np.trace(fix.covariance) / 2)
                rows.append([*fix.position, snapshot.ranges[own][0], spread])
        if len(rows) >= MOST * TRIED:
            anchor = tried[0].snapshot.anchors[tried[0].names.index(name)]
            if verdict := _relocate(anchor, np.array(rows)):
                found.append((verdict[0], name, verdict[1]))
    return min(found, key=lambda each: each[0])[1:] if found else None


def _relocate(anchor: Array, rows: Array) -> tuple[float, Array | None] | None:
    """The misfit left, and the anchor's likely position, if it cannot be where it is said to."""
    positions, ranges, stds = rows[:, :2], rows[:, 2], rows[:, 3]

    def misfit(at: Array) -> tuple[Array, Array]:
        distances, directions = sight_from(positions, at[None])
        return (ranges - distances[:, 0]) / stds, directions[:, 0] / stds[:, None]

    before, lines = misfit(anchor)
    if np.median(np.abs(before)) < MIN_SHIFT:
        return None
    moved = anchor.copy()
    for _ in range(10):
        after, slopes = misfit(moved)
        moved[:2] -= np.linalg.lstsq(slopes, after, rcond=1e-3)[0]
    left = float(np.sqrt(np.mean(misfit(moved)[0] ** 2)))
    bearings = np.angle((lines @ [1, 1j]) / (lines[0] @ [1, 1j]))
    if left < 1.2 and np.ptp(bearings) > MIN_SWEEP and np.std(before) > 3 * max(left, 0.5):
        return left, moved[:2]
    # No wall makes a range short, and no antenna delay by this much.
    is_short = before < -np.maximum(MIN_SHIFT, LARGEST_OFFSET / stds)
    return (left + 1, None) if is_short.mean() >= MOST else None


def often_cannot_meet(samples: list[Sample], dimensions: int) -> bool:
    """Whether no place is within all the ranges. Walls cannot do that, nor antennas by so much."""
    projector, unmet = DiscProjector(dimensions), 0
    for _, (anchors, ranges, stds, *_), position in spread_out(samples):
        reaches = (ranges + stds * NOISE_MARGIN + LARGEST_OFFSET / 2).tolist()
        balls = [bound(a, r, dimensions) for a, r in zip(anchors.tolist(), reaches, strict=True)]
        outcome, _ = projector.project([(*position, 0.0)[:dimensions]], np.eye(dimensions), balls)
        unmet += outcome is Outcome.INFEASIBLE
    return unmet >= OFTEN * TRIED


def has_roamed(samples: list[Sample]) -> bool:
    positions = np.array([sample.position for sample in samples])
    return bool(np.median(np.hypot(*(positions - np.median(positions, axis=0)).T)) > ELSEWHERE)


def spread_out(samples: list[Sample], count: int = TRIED) -> list[Sample]:
    if len(samples) < count:
        return []
    return [samples[index] for index in np.linspace(0, len(samples) - 1, count).astype(int)]


def _all_fit(snapshot: Snapshot) -> bool:
    return solve(snapshot).agreeing == len(snapshot.ranges)


def _mostly_fit(samples: list[Sample], pair: tuple[str, str]) -> bool:
    misses = 0
    for names, snapshot, _ in samples:
        exchange = {pair[0]: pair[1], pair[1]: pair[0]} if {*pair} <= {*names} else {}
        order = [names.index(exchange.get(name, name)) for name in names]
        misses += not (exchange and _all_fit(snapshot._replace(anchors=snapshot.anchors[order])))
        if misses > (1 - MOST) * TRIED + 0.5:
            return False
    return True
