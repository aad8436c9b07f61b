"""Finds the clock and the axes with which a reference fits the ranges."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

from csrukf_ros.evaluation.run import HEIGHT
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site.drive import Drive
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_DELAY

SHIFTS = np.arange(-120, 120.1, 0.25)  # s, around zero and around the two's starts being one
MOST_ANCHORS, MOST_RANGES, LEAST_RANGES = 8, 120, 20
LEAST_OVERLAP, NEARLY_ALL = 0.5, 0.9  # of the most that any shift gives
LEAST_SPAN = 20.0  # s; a shorter stretch fits at many times
CLEARLY_BETTER, AS_GOOD = 0.6, 1.2  # ratios of misfits
GIVEN_FIRST = 2.0  # times the misfit of any anchors, up to which the given ones are believed
DIP_WIDTH = 9  # shifts, among which a minimum must be the least
NEIGHBOURS = 5  # ranges, whose median has no spike
LONGEST = 5.0  # times a link's median range, to which wild ones are cut


class _Link(NamedTuple):
    times: Array
    ranges: Array
    anchor: Array  # from the tag's height


def matched(
    given: Trajectory, drive: Drive, anchors: Anchors
) -> tuple[Trajectory, float, list[str]]:
    """The reference as it fits, the seconds that were added to its times, and what was wrong."""
    links = _links(drive, anchors)
    if len(given.stamps) < 2 or not links:
        return given, 0.0, []
    apart = np.round(drive.start - drive.times_of(given.stamps[0]))
    shifts = np.union1d(SHIFTS, SHIFTS + apart)
    options = [given]
    if np.isfinite(given.poses[:, HEIGHT]).all():
        options.append(_from_y_up(given))
    by_given, by_any = np.stack([_misfits(each, drive, links, shifts) for each in options], axis=1)
    # A path with symmetries fits turned anchors at another time, so the given ones go first.
    by_option = by_given if by_given.min() < GIVEN_FIRST * by_any.min() else by_any
    trajectory, misfits = given, by_option[0]
    flaws = []
    if len(options) > 1 and by_option[1].min() < CLEARLY_BETTER * misfits.min():
        trajectory, misfits = options[1], by_option[1]
        flaws.append(
            "the reference has y up, as motion capture often does; its x, -z and y are taken as "
            "x, y and z, and its angles are left out"
        )
    shift = 0.0
    is_late = (shifts >= -MAX_DELAY / 2) & (shifts <= MAX_DELAY)
    if misfits.min() < CLEARLY_BETTER * misfits[is_late].min():
        is_dip = misfits == minimum_filter1d(misfits, DIP_WIDTH)
        is_best = is_dip & (misfits <= AS_GOOD * misfits.min())
        shift = float(min(shifts[is_best], key=abs))  # a route of laps fits once in every lap
        flaws.append(clock_flaw(shift))
    return trajectory._replace(stamps=given.stamps + round(shift * SECOND)), shift, flaws


def clock_flaw(shift: float) -> str:
    side = "behind" if shift > 0 else "ahead of"
    return (
        f"the reference's clock is about {abs(shift):.1f} s {side} the robot's. That is allowed "
        f"for here; to score a replay against it, add {shift:.1f} to --time-offset"
    )


def _from_y_up(given: Trajectory) -> Trajectory:
    x, y, _, z, *_ = given.poses.T
    unknown = np.full(len(x), np.nan)
    return Trajectory(given.stamps, np.column_stack([x, -z, unknown, y, unknown, unknown]))


def _links(drive: Drive, anchors: Anchors) -> list[_Link]:
    """A sample of the best-heard anchors' ranges, without spikes."""
    ranges = drive.ranges.where(drive.ranges.tags == 0)
    _, _, height = next(iter(drive.tags.values()))
    places = list(anchors.values())
    counts = np.bincount(ranges.anchors)
    links = []
    for anchor in np.argsort(-counts)[:MOST_ANCHORS]:
        if counts[anchor] >= LEAST_RANGES:
            own = ranges.where(ranges.anchors == anchor)
            stride = counts[anchor] // MOST_RANGES + 1
            lengths = median_filter(own.ranges, NEIGHBOURS, mode="nearest")
            lengths -= drive.settings.range_offset
            lengths = np.minimum(lengths, LONGEST * np.median(lengths))
            place = np.subtract(places[anchor], (0, 0, height))
            links.append(_Link(own.times[::stride], lengths[::stride], place))
    return links


def _misfits(reference: Trajectory, drive: Drive, links: list[_Link], shifts: Array) -> Array:
    """For each shift, in metres: with the given anchors, and with the ones that fit best."""
    times = drive.times_of(reference.stamps)
    path = reference.poses[:, :2] @ (1, 1j)
    centre = path.mean()
    heights = np.zeros(len(times))
    if drive.settings.dimensions == 3:
        heights = np.nan_to_num(reference.poses[:, HEIGHT])
    totals, overlaps = np.zeros((2, len(shifts))), np.zeros(len(shifts))
    for link in links:
        shifted = link.times - shifts[:, None]
        tags = np.interp(shifted, times, path - centre, np.nan, np.nan)
        is_known = np.isfinite(tags)
        tags = np.where(is_known, tags, 0.0)
        rises = np.where(is_known, np.interp(shifted, times, heights - heights.mean()), 0.0)
        x, y, z = link.anchor
        from_given = np.hypot(np.abs(tags + centre - complex(x, y)), rises + heights.mean() - z)
        # range² - |tag|² is linear in the anchor's x, y and z.
        squares = np.abs(tags) ** 2 + rises**2
        terms = np.stack([tags.real, tags.imag, rises, is_known], axis=2)
        transposed = terms.swapaxes(1, 2)
        pull = transposed @ (link.ranges**2 - squares)[..., None]
        fitted = np.linalg.solve(transposed @ terms + 1e-6 * np.eye(4), pull)
        from_any = np.sqrt(np.abs((terms @ fitted)[..., 0] + squares))
        counts = is_known.sum(axis=1, keepdims=True)
        residuals = is_known * (link.ranges - np.array([from_given, from_any]))
        residuals -= is_known * residuals.sum(axis=2, keepdims=True) / (counts + TINY)
        totals += np.abs(residuals).sum(axis=2)
        overlaps += counts[:, 0]
    share = np.clip(LEAST_SPAN / (np.ptp(links[0].times) + TINY), LEAST_OVERLAP, NEARLY_ALL)
    is_enough = (overlaps > share * overlaps.max()) & np.isfinite(totals)
    return np.where(is_enough, totals / (overlaps + TINY), np.inf)
