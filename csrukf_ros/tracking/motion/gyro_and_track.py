"""Checks a gyro where there are no wheels, by the accelerations that the ranges show.

The accelerometer's readings match them only if they are turned by the true yaw. So each usual fault
of a gyro is undone in turn, to see whether that makes them match.
"""

from collections import deque
from collections.abc import Callable
from math import exp
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.admission.attitude import LEVELLING_TIME
from csrukf_ros.tracking.admission.inertial import InertialTrack
from csrukf_ros.tracking.events import SECOND

STEP = 0.2  # s
SHORTEST_STEP, LONGEST_STEP = SECOND // 7, SECOND
STRIDE = 5  # steps, so that the ranges' noise is small beside the change of velocity
FEWEST_STEPS, MOST_STEPS, STEPS_A_CHECK = 60, 200, 15
SETTLING = 2 * LEVELLING_TIME * SECOND  # an acceleration at the start passes for a tilt
# Undoing a fault must explain this share of the track's squared accelerations, and leave this many
# times less unexplained.
EXPLAINED, BETTER = 0.3, 1.8
# A slow robot's accelerations show nothing, but its course does. Its `_facing` must be over the
# first with the gyro's sign reversed, and under the second as it is.
FACING, ASTRAY = 0.85, 0.6
ALIKE = 0.15  # another fault is named too if it explains only this much less


class _Step(NamedTuple):
    time: float
    position: complex  # by the ranges, at the step's end
    velocity_change: complex  # by the IMU, in the base's level frame at the step's start
    turn: float
    turn_rate: float


class _Fault(NamedTuple):
    """`true_yaw` is of the gyro's yaw and its rate. A mirror image has its y axis reversed."""

    text: str
    true_yaw: Callable[[Array, Array], Array]
    is_mirrored: bool = False


def _scaled(factor: float) -> _Fault:
    text = f"the IMU's gyro seems to report {factor:g} times each turn (check its full scale)"
    return _Fault(text, lambda yaw, _: yaw / factor)


CLOCKWISE = _Fault("the IMU's gyro seems to count clockwise turns as positive", lambda yaw, _: -yaw)
ANGLES = _Fault("the IMU's gyro seems to give angles, and not rates", lambda _, rate: rate)
MIRRORED = _Fault(
    "the track is the mirror image of the IMU's (the anchors' y axis must point to the left "
    "of x, and z up, not down as in an autopilot's frame)",
    lambda yaw, _: yaw,
    is_mirrored=True,
)
FAULTS = CLOCKWISE, ANGLES, *(_scaled(2.0**power) for power in (-4, -3, -2, -1, 1, 2, 3)), MIRRORED
UNLIKE_THE_TRACK = "the IMU's gyro does not follow the track's turns (check its axes and its unit)"


class GyroAndTrack:
    """A `fault` is one of configuration, so it stands until the tracker is made anew."""

    def __init__(self) -> None:
        self.fault = self._suspected = ""
        self._steps: deque[_Step] = deque(maxlen=MOST_STEPS)
        self._stamp = self._began = self._count = 0

    def observe(self, stamp: int, position: complex, imu: InertialTrack, bias: float) -> None:
        """`bias` is what the filter has learnt of the gyro's, about z."""
        if self.fault or imu.latest_stamp is None or 0 <= stamp - self._stamp < SHORTEST_STEP:
            return
        increment = imu.between(self._stamp, stamp)
        is_gap, self._stamp = stamp - self._stamp > LONGEST_STEP, stamp
        if is_gap or not (increment and imu.checks.has_gravity):
            self._steps.clear()
            self._began = stamp
        if not increment or stamp - self._began < SETTLING:
            return
        rate = increment.last.turn_rate
        self._steps.append(
            _Step(stamp / SECOND, position, increment.velocity, increment.turn, rate)
        )
        self._count += 1
        if len(self._steps) >= FEWEST_STEPS and not self._count % STEPS_A_CHECK:
            before, self._suspected = self._suspected, _likeliest_fault(self._steps, bias)
            self.fault = self._suspected if before else ""


def _likeliest_fault(steps: deque[_Step], bias: float) -> str:
    times, positions, changes, turns, rates = map(np.array, zip(*steps, strict=True))
    yaws = np.cumsum(turns) - turns / 2
    changes = changes * np.exp(-0.5j * turns)  # in the frame of the step's middle
    seen = _as_levelled(_accelerations(times, positions))

    def explained(yaw: Array, is_mirrored: bool = False) -> float:
        velocities = np.cumsum(changes * np.exp(1j * yaw))
        felt = _accelerations(times, np.cumsum(velocities * np.gradient(times)))
        felt = felt.conj() if is_mirrored else felt
        # After the best turn of the whole, since the first yaw is unknown.
        gain = 2 * abs(np.vdot(felt, seen)) - np.vdot(felt, felt).real
        return float(gain / (np.vdot(seen, seen).real + TINY))

    shares = [explained(each.true_yaw(yaws, rates), each.is_mirrored) for each in FAULTS]
    enough = max(EXPLAINED, 1 - (1 - max(explained(yaws), explained(yaws - bias * times))) / BETTER)
    if max(shares) <= enough:
        # Most robots face the way they go, which gives a yaw whatever the gyro's fault is.
        ways = _ways(positions)
        is_plausible = explained(yaws) < max(EXPLAINED, explained(-yaws))
        if is_plausible and _facing(ways, -yaws) > FACING > ASTRAY > _facing(ways, yaws):
            return f"{CLOCKWISE.text}, or else {MIRRORED.text}"
        return UNLIKE_THE_TRACK if explained(np.angle(ways)) > enough else ""
    # With sideways accelerations alone, a mirror image is like a gyro that counts clockwise.
    alike = [
        each.text for each, own in zip(FAULTS, shares, strict=True) if own > max(shares) - ALIKE
    ]
    return ", or else ".join(alike)


def _ways(positions: Array) -> Array:
    """The track's displacement around each step."""
    padded = np.pad(positions, STRIDE // 2, mode="edge")
    return np.asarray(padded[-len(positions) :] - padded[: len(positions)])


def _facing(ways: Array, yaws: Array) -> float:
    """1 if the robot always goes the same way in its own frame. Rests count for little."""
    weighted = ways * np.abs(ways)
    return float(abs(np.vdot(np.exp(1j * yaws), weighted)) / (np.abs(weighted).sum() + TINY))


def _accelerations(times: Array, positions: Array) -> Array:
    even = np.interp(np.arange(times[0], times[-1], STEP), times, positions)
    bends: Array = even[2 * STRIDE :] - 2 * even[STRIDE:-STRIDE] + even[: -2 * STRIDE]
    return bends / (STRIDE * STEP) ** 2


def _as_levelled(accelerations: Array) -> Array:
    """Less the slow part, which the IMU's levelling takes for a tilt."""
    kept, slow, fast = exp(-STEP / LEVELLING_TIME), 0j, []
    for each in accelerations.tolist():
        slow = each + kept * (slow - each)
        fast.append(each - slow)
    return np.array(fast)
