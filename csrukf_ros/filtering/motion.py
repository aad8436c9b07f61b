"""The paper's motion model."""

from functools import lru_cache

import numpy as np

from csrukf_ros.filtering.square_root import Array


@lru_cache(maxsize=16)
def constant_velocity(dt: float, acceleration_std: float) -> tuple[Array, Array]:
    """F and Q^½ Gᵀ for the state (x, y, vx, vy). The arrays are shared: do not change them."""
    transition = np.eye(4)
    transition[0, 2] = transition[1, 3] = dt
    speed = acceleration_std * dt
    shift = speed * dt / 2
    return transition, np.array([[shift, 0.0, speed, 0.0], [0.0, shift, 0.0, speed]])
