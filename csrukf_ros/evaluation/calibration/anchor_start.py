"""Where to start fitting one anchor, even if its guess is in another frame."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.fix import link_costs

MOST_RANGES = 1000
SIDE_MARGIN = 0.15  # nats a range by which one side of the path must beat the other
DIRECTIONS = 6


def place_anchor(tags: Array, ranges: Array, guess: Array) -> tuple[Array, bool]:
    """Of the positions that fit, the nearest to the guess, and whether both sides fit."""
    stride = len(ranges) // MOST_RANGES + 1
    tags, ranges = tags[::stride], ranges[::stride]
    centre = tags[:, :2].mean(axis=0)
    across = np.linalg.eigh(np.cov(tags[:, :2].T))[1][:, 0]
    near = _settle(tags, ranges, guess)
    mirrored = near[0] - 2 * across * ((near[0] - centre) @ across)
    angles = 2 * np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    around = centre + np.median(ranges) * np.column_stack([np.cos(angles), np.sin(angles)])
    options = [
        near,
        *(_settle(tags, ranges, np.append(at, guess[2])) for at in [mirrored, *around]),
    ]

    std = np.array(1.5 * max(min(np.median(np.abs(left)) for _, left in options), 0.01))
    costs = np.array([link_costs(left, std, np.array(0.3))[0].mean() for _, left in options])
    good = [options[index][0] for index in np.flatnonzero(costs < costs.min() + SIDE_MARGIN)]
    sides = {side > 0 for at in good if abs(side := (at - centre) @ across) > 5 * std}
    return min(good, key=lambda at: float(np.linalg.norm(at - guess[:2]))), len(sides) > 1


def _settle(tags: Array, ranges: Array, start: Array) -> tuple[Array, Array]:
    """The nearest robust fit in the plane, and its residuals."""
    at = start.astype(float)
    for _ in range(30):
        distances = np.linalg.norm(at - tags, axis=1) + 1e-9
        residuals, slopes = ranges - distances, (at - tags)[:, :2] / distances[:, None]
        weights = 1 / (1 + (residuals / (np.median(np.abs(residuals)) + 1e-3)) ** 2)
        normal = slopes.T @ (weights[:, None] * slopes) + 1e-3 * weights.sum() * np.eye(2)
        at[:2] += np.linalg.solve(normal, slopes.T @ (weights * residuals))
    return at[:2], residuals
