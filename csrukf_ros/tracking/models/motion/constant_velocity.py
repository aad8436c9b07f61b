"""Motion when nothing measures it."""

from math import sqrt

from csrukf_ros.tracking.models.motion.step import Step

# The paper's noise is constant over a step, so its effect depends on the rate. Ours is white,
# and equal to the paper's at this step.
REFERENCE_STEP = 0.2  # s
CREEP = 0.003  # m after one second at rest


def keep_velocity(step: Step, dt: float, acceleration_std: float, delay: float) -> None:
    """p' = p + v dt, under white acceleration.

    Ranges show the tag as it was `delay` ago, so a change of velocity has acted for that long.
    """
    position, velocity = step.at.position, step.at.velocity
    speed = acceleration_std * sqrt(REFERENCE_STEP * dt)
    for axis in range(position.stop):
        noise = step.new_noises(2)
        step.transition[axis, velocity.start + axis] = dt
        noise[0, axis], noise[0, velocity.start + axis] = speed * (dt / 2 + delay), speed
        noise[1, axis] = speed * dt / sqrt(12)


def rest(step: Step, dt: float) -> None:
    """v' = 0."""
    step.transition[step.at.velocity, step.at.velocity] = 0.0
    step.add_noise(step.at.position, CREEP * sqrt(dt))
    step.add_noise(step.at.velocity, CREEP)
