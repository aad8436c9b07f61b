"""Rigid motions of the plane, on points as x + iy."""

from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.unknowns import HEADING, Unknowns, X, Y, planar

MOST_PAIRS = 500


class Rigid(NamedTuple):
    """If it `is_mirrored`, y changes its sign first."""

    angle: float
    shift: complex
    is_mirrored: bool = False

    def __call__(self, points: Array) -> Array:
        points = np.conj(points) if self.is_mirrored else points
        return np.asarray(points * np.exp(1j * self.angle) + self.shift)

    def rows(self, rows: Array) -> Array:
        """Whose first two columns are x and y."""
        points = self(planar(rows))
        return np.column_stack([points.real, points.imag, rows[:, 2:]])

    def poses(self, rows: Array) -> Array:
        """Whose third column is a yaw."""
        moved = self.rows(rows)
        moved[:, 2] = np.angle(np.exp(1j * self.yaws(rows[:, 2])))
        return moved

    def yaws(self, yaws: Array) -> Array:
        return self.angle - yaws if self.is_mirrored else self.angle + yaws

    def moved(self, layout: Unknowns, values: Array) -> Array:
        """The whole site: the anchors and the path."""
        values = values.copy()
        for rows in (layout.anchors, layout.path):
            places = self(planar(values[rows]))
            values[rows[:, X]], values[rows[:, Y]] = places.real, places.imag
        values[layout.path[:, HEADING]] = self.yaws(values[layout.path[:, HEADING]])
        return values


def onto(points: Array, targets: Array, is_mirrored: bool = False) -> Rigid:
    """By least squares. One point gives a shift alone."""
    points = np.conj(points) if is_mirrored else points
    angle = float(np.angle(np.vdot(points - points.mean(), targets - targets.mean())))
    return Rigid(angle, complex(targets.mean() - points.mean() * np.exp(1j * angle)), is_mirrored)


def onto_either_way(points: Array, targets: Array) -> Rigid:
    """Mirrored, if that fits better."""
    motions = [onto(points, targets, is_mirrored) for is_mirrored in (False, True)]
    return min(motions, key=lambda motion: np.abs(motion(points) - targets).sum().round(6))


def onto_most(points: Array, targets: Array, tolerance: float) -> tuple[Rigid, int]:
    """The motion that brings the most points to their targets, and how many those are."""
    agreeing = np.arange(len(points)) == 0
    for pair in islice(combinations(range(len(points)), 2), MOST_PAIRS):
        motion = onto(points[list(pair)], targets[list(pair)])
        is_near = np.abs(motion(points) - targets) < tolerance
        if is_near.sum() > agreeing.sum():
            agreeing = is_near
    return onto(points[agreeing], targets[agreeing]), int(agreeing.sum())


def without_rigid_part(errors: Array, places: Array, path_errors: Array, path: Array) -> Array:
    """Draws of some places' `errors`, a column each, less the motion that best fits the path's."""
    arms = path - path.mean()
    angles = (arms.conj() @ path_errors).imag / np.vdot(arms, arms).real
    return np.asarray(
        errors - path_errors.mean(axis=0) - 1j * np.outer(places - path.mean(), angles)
    )
