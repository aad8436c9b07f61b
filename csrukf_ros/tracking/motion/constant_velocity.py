"""Motion when nothing measures it."""

from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.motion.modes import Mode
from csrukf_ros.tracking.motion.step import Step

# The paper's noise is constant over a step, so its effect depends on the rate. Ours is white,
# and equal to the paper's at this step.
REFERENCE_STEP = 0.2  # s
CLIMBING = 0.3  # share of the acceleration that ramps and lifts give a wheeled robot


def velocity_change(dt: float, mode: Mode, acceleration_std: float) -> Array:
    return np.asarray(mode.acceleration * (acceleration_std * sqrt(REFERENCE_STEP * dt)))


def keep_velocity(step: Step, dt: float, mode: Mode, acceleration_std: float, delay: float) -> None:
    kept, change = np.exp(-dt * mode.braking), velocity_change(dt, mode, acceleration_std)
    step.integrate_velocity(range(step.layout.dimensions), dt * kept, kept, change, delay)


def keep_climbing(step: Step, dt: float, acceleration_std: float, climb: float) -> None:
    """The height, while another sensor gives the rest. `climb` is what that reported of it."""
    change = CLIMBING * acceleration_std * sqrt(REFERENCE_STEP * dt)
    step.integrate_velocity(range(Z, Z + 1), dt, 1.0, change)
    step.set_constant(Z, climb)
