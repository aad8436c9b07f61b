"""The paper's motion model."""

from functools import lru_cache

import numpy as np

from csrukf_ros.filtering.square_root import Array


@lru_cache(maxsize=16)
def constant_velocity(
    dt: float, acceleration_std: float, dimensions: int = 2
) -> tuple[Array, Array]:
    """F and Q^½ Gᵀ for a position and its velocity. The arrays are shared: do not change them."""
    size = 2 * dimensions
    transition, noise = np.eye(size), np.zeros((dimensions, size))
    speed = acceleration_std * dt
    for axis in range(dimensions):
        transition[axis, dimensions + axis] = dt
        noise[axis, axis], noise[axis, dimensions + axis] = speed * dt / 2, speed
    return transition, noise
