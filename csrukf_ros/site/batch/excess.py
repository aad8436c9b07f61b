"""By how much each reading exceeds the range that the unknowns predict.

range = (1 + scale) × distance + offset + anchor's offset + tag's offset + excess
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.factor import jacobian_of
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.readings import Readings
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Unknowns, X, Y, Z, planar
from csrukf_ros.tracking.models.ranges import range_at, sight_from

SPAN = 0.1  # s to either side, over which the tag's velocity is taken


class Excess(NamedTuple):
    """`tags` are rows of x, y and z."""

    values: Array
    jacobian: sparse.csr_matrix
    tags: Array
    distances: Array


def tag_places(layout: Unknowns, values: Array, knots: Knots, times: Array, mounts: Array) -> Array:
    """Rows of x, y and z, for ranges that are stamped at those `times`."""
    poses = knots.between(times - values[layout.delay]).poses(values[layout.path])
    lever = planar(mounts) + planar(values[layout.mount])
    place = planar(poses) + np.exp(1j * poses[:, HEADING]) * lever
    return np.column_stack([place.real, place.imag, poses[:, Z] + mounts[:, Z]])


def excess_of(
    layout: Unknowns, values: Array, knots: Knots, seen: Readings, mounts: Array
) -> Excess:
    """`mounts` are the tags' places on the levelled base, by reading."""
    before, tags, after = (
        tag_places(layout, values, knots, seen.times + shift, mounts) for shift in (-SPAN, 0, SPAN)
    )
    anchors = layout.anchors[seen.anchors]
    scale = 1 + values[layout.scale]
    distances, directions = sight_from(tags, values[anchors[:, None, :OWN_OFFSET]])
    distances, directions = distances[:, 0], scale * directions[:, 0]
    offsets = anchors[:, OWN_OFFSET], layout.tag_offsets[seen.tags], layout.offset
    excess = seen.ranges - range_at(distances, scale, sum(values[each] for each in offsets))

    between = knots.between(seen.times - values[layout.delay])
    base = between.blend(values[layout.path])
    level = planar(directions).conj()
    by_turning = (level * 1j * planar(tags - base[:, :HEADING])).real
    by_mount = level * np.exp(1j * (base[:, HEADING] + between.odometry_yaw))
    by_knot = np.column_stack([directions, by_turning])
    knot, share = between.knot, between.share
    axes = X, Y, Z, HEADING
    jacobian = jacobian_of(
        layout.size,
        *[(layout.path[knot, axis], (share - 1) * by_knot[:, axis]) for axis in axes],
        *[(layout.path[knot + 1, axis], -share * by_knot[:, axis]) for axis in axes],
        *[(anchors[:, axis], directions[:, axis]) for axis in (X, Y, Z)],
        *[(each, -1.0) for each in offsets],
        (layout.scale, -distances),
        (layout.delay, (directions * (after - before)).sum(axis=1) / (2 * SPAN)),
        (layout.mount[X], -by_mount.real),
        (layout.mount[Y], by_mount.imag),
    )
    return Excess(excess, jacobian, tags, distances)
