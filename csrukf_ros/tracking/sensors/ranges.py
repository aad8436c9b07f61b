"""The ranges that each hypothesis expects, and their Jacobian in its state."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.layout import Layout, vector
from csrukf_ros.tracking.estimate import X, Y, Z
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.models.ranges import distance_at, range_at
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.linearization import Linearization

LEAST_SCALE = 0.5  # of the ranges, however far a track has strayed


class Forecast(NamedTuple):
    """By track, mode and link. `jacobian` has the state's entries before the link."""

    ranges: Array  # with the links' biases
    jacobian: Array
    distances: Array


class RangeModel(NamedTuple):
    layout: Layout
    grip: Array  # by mode
    range_delay: float  # s, as the user gave it

    def linearize(
        self,
        mean: Array,
        about: Linearization,
        moment: Moment,
        group: Group,
        ages: Array | float = 0.0,
    ) -> Forecast:
        """At the states `mean`, for ranges that are `ages` seconds older than their `moment`."""
        layout, size, lag = self.layout, self.layout.dimensions, moment.lag
        grip = self.grip[:, None] if moment.is_driven else 0.0  # by mode, 1 or 0
        # Wheels that grip say where the tag was when the ranges were taken. Else its velocity does.
        seconds_ago = ages + np.where(grip, 0.0, lag.delay)
        # Each anchor is moved by the way from its tag, then, to the state's point now.
        anchors = group.places + seconds_ago * vector(mean, layout.velocity)[..., None]
        has_heading = moment.is_driven or layout.follows_yaw
        if has_heading:
            heading = vector(mean, layout.heading)[..., None]
            later = self.range_delay + mean[..., layout.delay, None] - lag.delay
            levers = moment.arms.levers[group.tags] * np.exp(-1j * moment.turn_rate * ages)
            levers = levers + grip * (lag.back - lag.velocity * later)
            anchors = anchors - heading * levers

        sigma_points = about.point[:, :, None] + about.sigma_offsets
        points = np.concatenate((mean[:, :, None, :size], sigma_points), axis=2)
        rises = group.heights - moment.arms.rises[group.tags]
        if layout.has_height:
            rises = rises + seconds_ago * mean[..., layout.velocity.start + Z, None]
            rises = rises[:, :, None] - points[..., Z, None]
        level = np.abs(vector(points, layout.plane)[..., None] - anchors[:, :, None])
        lengths = np.hypot(level, rises)
        fitted = about.regression @ lengths[:, :, 1:]
        distances = lengths[:, :, 0] + fitted[:, :, size]
        scale = 1 + mean[..., layout.scale, None]
        directions = scale[..., None] * fitted[:, :, :size]

        jacobian = np.empty((*mean.shape, len(group.links)))
        jacobian[:] = group.additive
        jacobian[:, :, layout.position] = directions
        jacobian.swapaxes(1, 2)[:, layout.velocity] = -seconds_ago * directions.swapaxes(1, 2)
        jacobian[:, :, layout.scale] = lengths[:, :, 1]
        if has_heading:
            along = directions[:, :, X] - 1j * directions[:, :, Y]
            by_heading = along * levers
            jacobian[:, :, layout.heading.start] = by_heading.real
            jacobian[:, :, layout.heading.start + 1] = -by_heading.imag
            jacobian[:, :, layout.delay] = (along * (heading * (-grip * lag.velocity))).real
        return Forecast(range_at(distances, scale, mean @ group.additive), jacobian, distances)


def credible_distances(
    state: Array, layout: Layout, group: Group, stamp: int
) -> tuple[Array, Array]:
    """Each link's latest credible range without a state's offsets and scale, and its age."""
    readings = [link.credible(stamp) for link in group.links]
    offsets = state.dot(group.additive) - state[group.biases]
    scale = max(1 + state[layout.scale], LEAST_SCALE)
    lengths = np.array([each.range for each in readings])
    return distance_at(lengths, scale, offsets), np.array([each.age for each in readings])


def radio_jacobian(layout: Layout, group: Group, distances: Array) -> Array:
    """Of the ranges in the offsets and the scale alone, a column each."""
    jacobian = group.additive.copy()
    jacobian[group.biases] = 0.0
    jacobian[layout.scale] = distances
    return jacobian
