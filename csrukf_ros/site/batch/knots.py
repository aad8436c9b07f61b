"""The path's knots, and the robot's pose between them."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.site.batch.unknowns import HEADING, Z, planar
from csrukf_ros.site.wheels import Wheels

# Seconds between knots. Odometry gives the path's shape between them, so it needs fewer.
DRIVEN_STEP, FREE_STEP = 0.5, 0.2
MOSTLY_DRIVEN = 0.5  # the share of a drive with odometry, above which it counts as having it
JITTER = 0.05  # m/s that a resting robot may seem to move without odometry


class Between(NamedTuple):
    """Some moments, each a `share` of the way from a `knot` to the next.

    `bulge` is how far the odometry then was from the straight line between the two.
    """

    knot: Index
    share: Array
    bulge: Array
    odometry_yaw: Array

    def blend(self, by_knot: Array) -> Array:
        """The first axis counts the knots."""
        share = self.share.reshape(-1, *[1] * (by_knot.ndim - 1))
        return np.asarray((1 - share) * by_knot[self.knot] + share * by_knot[self.knot + 1])

    def poses(self, path: Array) -> Array:
        """Rows of the base's x, y, z and yaw."""
        poses = self.blend(path)
        place = planar(poses) + np.exp(1j * poses[:, HEADING]) * self.bulge
        yaw = poses[:, HEADING] + self.odometry_yaw
        return np.column_stack([place.real, place.imag, poses[:, Z], yaw])


class Knots:
    """`is_driven` says of each step to the next knot whether odometry spans it."""

    def __init__(self, times: Array, wheels: Wheels) -> None:
        self.times, self.wheels = times, wheels
        self.steps = np.diff(times)
        self.places, self.yaws = wheels.at(times)
        runs = wheels.runs_at(times)
        self.is_driven = (runs[:-1] == runs[1:]) & (runs[1:] >= 0)

    @staticmethod
    def around(times: Array, wheels: Wheels) -> "Knots":
        """Only where something was measured, so that a long gap costs nothing."""
        is_driven = wheels.runs_at(times) >= 0
        step = DRIVEN_STEP if is_driven.mean() > MOSTLY_DRIVEN else FREE_STEP
        before = np.unique(np.floor(times / step))
        return Knots(step * np.union1d(before, before + 1), wheels)

    def between(self, times: Array) -> Between:
        knot = (np.searchsorted(self.times, times, "right") - 1).clip(0, len(self.steps) - 1)
        share = ((times - self.times[knot]) / self.steps[knot]).clip(0.0, 1.0)
        places, yaws = self.wheels.at(times)
        line = (1 - share) * self.places[knot] + share * self.places[knot + 1]
        bulge = np.where(self.is_driven[knot], places - line, 0.0)
        return Between(knot, share, bulge, yaws)

    def distance(self, path: Array) -> Array:
        """How far the robot has gone by each knot."""
        seen = np.linalg.norm(np.diff(path[:, :HEADING], axis=0), axis=1) - JITTER * self.steps
        steps = np.where(self.is_driven, np.abs(np.diff(self.places)), np.maximum(seen, 0.0))
        return np.append(0.0, steps.cumsum())
