"""What ties each knot to the next: odometry, or else a steady velocity."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.factor import Factor, heavy_tailed, jacobian_of
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.unknowns import HEADING, Unknowns, X, Y, Z, planar
from csrukf_ros.tracking.belief.layout import TURN_RATE_STD
from csrukf_ros.tracking.motion import wheels
from csrukf_ros.tracking.motion.constant_velocity import CLIMBING, REFERENCE_STEP

LEAST_VEER = 3e-4  # rad after one second


def by_wheels(layout: Unknowns, values: Array, knots: Knots, roughness: float) -> list[Factor]:
    """Each step is the odometry's, scaled and turned, and the heading follows its errors."""
    driven = np.flatnonzero(knots.is_driven)
    first, second = layout.path[driven], layout.path[driven + 1]
    seconds = knots.steps[driven]
    moved = np.diff(knots.places)[driven]
    turn = np.diff(knots.yaws)[driven]
    heading = (values[first[:, HEADING]] + values[second[:, HEADING]]) / 2
    step = (1 + values[layout.wheel_scale]) * np.exp(1j * heading) * moved
    residual = planar(values[second] - values[first]) - step
    slip = wheels.SLIP_PER_METRE**2 * np.abs(moved) + wheels.SLIP_PER_SECOND**2 * seconds
    slip *= roughness**2
    factors = []
    for axis, part in ((X, np.real), (Y, np.imag)):
        jacobian = jacobian_of(
            layout.size,
            (second[:, axis], 1.0),
            (first[:, axis], -1.0),
            (first[:, HEADING], part(-0.5j * step)),
            (second[:, HEADING], part(-0.5j * step)),
            (layout.wheel_scale, part(-step)),
        )
        factors.append(
            heavy_tailed(jacobian, part(residual), slip, squares=np.abs(residual) ** 2 / 2)
        )

    forward = (moved * np.exp(-1j * (knots.yaws[driven] + turn / 2))).real
    driving = np.minimum(seconds, np.abs(forward) / wheels.LEAST_SPEED)
    jacobian = jacobian_of(
        layout.size,
        (second[:, HEADING], 1.0),
        (first[:, HEADING], -1.0),
        *zip(layout.steering, (-turn, -forward, -driving), strict=True),
    )
    veer = wheels.VEER_PER_METRE**2 * np.abs(moved) + wheels.VEER_PER_RADIAN**2 * np.abs(turn)
    return [*factors, heavy_tailed(jacobian, jacobian @ values, veer + LEAST_VEER**2 * seconds)]


def by_inertia(
    layout: Unknowns, values: Array, knots: Knots, acceleration_std: float
) -> list[Factor]:
    """Where no odometry says more, the velocity and the rate of turn change little."""
    is_free = ~(knots.is_driven[:-1] & knots.is_driven[1:])
    seconds = (knots.steps[:-1] + knots.steps[1:]) / 2
    change = acceleration_std**2 * REFERENCE_STEP * seconds
    variances = {
        X: np.where(is_free, change, np.inf),
        Y: np.where(is_free, change, np.inf),
        Z: np.where(is_free, change, CLIMBING**2 * change),
        HEADING: np.where(is_free, TURN_RATE_STD**2 * seconds, np.inf),
    }
    factors = []
    for axis, variance in variances.items():
        rows = np.flatnonzero(np.isfinite(variance))
        before, after = 1 / knots.steps[rows], 1 / knots.steps[rows + 1]
        jacobian = jacobian_of(
            layout.size,
            (layout.path[rows, axis], before),
            (layout.path[rows + 1, axis], -before - after),
            (layout.path[rows + 2, axis], after),
        )
        factors.append(heavy_tailed(jacobian, jacobian @ values, variance[rows]))
    return factors
