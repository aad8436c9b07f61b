"""Random projection problems, and their answers by a method that shares nothing with OSQP's."""

import numpy as np

from csrukf_ros.filtering.projection import DiscProjector, Outcome
from support.ball_oracle import nearest_in_space


def random_problem(rng, scale, count=None, size=2):
    """Sigma positions, their factor, and discs that mostly but not always overlap."""
    count = count or rng.integers(1, 17)
    truth = rng.uniform(0, scale, size)
    centres = rng.uniform(0, scale, (count, size))
    slack = rng.exponential(scale * 10 ** rng.uniform(-3, -0.5), count)
    if rng.random() < 0.3:
        slack -= rng.uniform(0, 2) * slack.mean()
    radii = np.linalg.norm(centres - truth, axis=1) + slack
    major = scale * 10 ** rng.uniform(-2.5, 0)
    stds = major / 10 ** np.append(0, rng.uniform(0, 3, size - 1))
    turn = np.linalg.qr(rng.normal(size=(size, size)))[0]
    factor = np.linalg.qr(stds[:, None] * turn)[1]
    mean = truth + rng.normal(size=size) * scale * 10 ** rng.uniform(-2, 0)
    if rng.random() < 0.03:
        mean = centres[0]
    points = mean + 2.2 * np.vstack([np.zeros(size), factor, -factor])
    return points, factor, np.column_stack([centres, radii])


def _rim_points(disc, angles):
    return disc[:2] + disc[2] * np.column_stack([np.cos(angles), np.sin(angles)])


def _corners(discs):
    for i, first in enumerate(discs):
        for second in discs[:i]:
            dx, dy = second[:2] - first[:2]
            gap = np.hypot(dx, dy)
            cosine = (first[2] ** 2 + gap**2 - second[2] ** 2) / (2 * first[2] * gap)
            if abs(cosine) <= 1:
                yield _rim_points(first, np.arctan2(dy, dx) + np.arccos(cosine) * np.array([1, -1]))


def _stationary_points(point, weight, disc):
    """The cost along a rim is a trigonometric quadratic: its derivative is a quartic in e^iθ."""
    linear = weight @ (disc[:2] - point)
    second = disc[2] * (weight[0, 1] + 0.5j * (weight[0, 0] - weight[1, 1]))
    first = linear[1] + 1j * linear[0]
    return _rim_points(disc, np.angle(np.roots([second, first, 0, first.conj(), second.conj()])))


def nearest_feasible(points, factor, discs):
    """Try every corner and every stationary point of every rim. None if none is feasible."""
    if (discs[:, 2] <= 0).any():
        return None
    whiten = np.linalg.inv(factor)
    corners, answers = list(_corners(discs)), []
    for point in points:
        rims = [_stationary_points(point, whiten @ whiten.T, disc) for disc in discs]
        candidates = np.vstack([point, *corners, *rims])
        excess = np.linalg.norm(candidates[:, None] - discs[:, :2], axis=2) - discs[:, 2]
        candidates = candidates[excess.max(axis=1) <= 1e-10 * discs[:, 2].max()]
        if not len(candidates):
            return None
        answers.append(candidates[np.linalg.norm((candidates - point) @ whiten, axis=1).argmin()])
    return np.array(answers)


def check_projections(count, seed, size=2):
    """Each feasible problem's error as a share of its tolerance, and the infeasible's outcomes."""
    rng, projector = np.random.default_rng(seed), DiscProjector(size)
    errors, infeasible = [], []
    for index in range(count):
        in_room = index % 2 == 0
        points, factor, discs = random_problem(rng, 10 if in_room else 1000, size=size)
        outcome, moved = projector.project(points.tolist(), factor, discs.tolist())
        expected = (nearest_feasible if size == 2 else nearest_in_space)(points, factor, discs)
        if expected is None:
            infeasible.append(outcome)
        elif outcome in (Outcome.INSIDE, Outcome.PROJECTED):
            tolerance = 1e-3 if in_room else 1e-5 * discs[:, -1].max()
            errors.append(np.linalg.norm(moved - expected, axis=1).max() / tolerance)
        else:
            errors.append(np.inf)
    return np.array(errors), infeasible
