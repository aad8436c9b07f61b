"""Algorithm 1 in plain covariance form, written straight from the paper's equations."""

import numpy as np

from support.projection_oracle import nearest_feasible


def reference_step(state, covariance, dt, sigma_w, sigma_n, eta, anchors, ranges, discs):
    weights = np.array([1 - 4 / eta] + [1 / (2 * eta)] * 8)

    def sigma_points(mean, spread):
        columns = np.sqrt(eta) * np.linalg.cholesky(spread).T
        return np.vstack([mean, mean + columns, mean - columns])

    transition = np.eye(4) + dt * np.eye(4, k=2)
    gain = np.vstack([np.eye(2) * dt**2 / 2, np.eye(2) * dt])
    state = transition @ state
    covariance = transition @ covariance @ transition.T + sigma_w**2 * gain @ gain.T
    if len(ranges):
        points = sigma_points(state, covariance)
        expected = np.array([np.linalg.norm(anchors - (x, y, 0), axis=1) for x, y, _, _ in points])
        deviations = expected - weights @ expected
        innovation = deviations.T * weights @ deviations + sigma_n**2 * np.eye(len(ranges))
        kalman = (points - state).T * weights @ deviations @ np.linalg.inv(innovation)
        state = state + kalman @ (ranges - weights @ expected)
        covariance = covariance - kalman @ innovation @ kalman.T
    if len(discs):
        points, position = sigma_points(state, covariance), covariance[:2, :2]
        moved = nearest_feasible(points[:, :2], np.linalg.cholesky(position).T, discs)
        points += (moved - points[:, :2]) @ np.linalg.solve(position, covariance[:2])
        state = weights @ points
        covariance = (points - state).T * weights @ (points - state)
    return state, covariance
