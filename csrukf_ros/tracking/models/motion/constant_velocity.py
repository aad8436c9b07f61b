"""Motion when nothing measures it."""

from math import sqrt

from csrukf_ros.tracking.models.motion.step import Step

# The paper's noise is constant over a step, so its effect depends on the rate. Ours is white,
# and equal to the paper's at this step.
REFERENCE_STEP = 0.2  # s
CLIMBING = 0.3  # share of the acceleration that ramps and lifts give a wheeled robot
CREEP = 0.003  # m after one second at rest


def keep_velocity(step: Step, dt: float, acceleration_std: float, delay: float) -> None:
    change = acceleration_std * sqrt(REFERENCE_STEP * dt)
    step.integrate_velocity(range(step.at.dimensions), dt, change, delay)


def keep_climbing(step: Step, dt: float, acceleration_std: float, climb: float) -> None:
    """The height, while wheels give the rest. `climb` is what the odometry reported of it."""
    step.integrate_velocity([2], dt, CLIMBING * acceleration_std * sqrt(REFERENCE_STEP * dt))
    step.constant[2] = climb


def rest(step: Step, dt: float) -> None:
    """v' = 0."""
    step.transition[step.at.velocity, step.at.velocity] = 0.0
    step.add_noise(step.at.position, CREEP * sqrt(dt))
    step.add_noise(step.at.velocity, CREEP)
