"""Recent odometry, as one continuous track whatever the driver's frame does."""

from bisect import bisect_right
from math import hypot
from typing import NamedTuple

from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND, Odometry, Odometry3D
from csrukf_ros.tracking.poses import ORIGIN, arc, between, compose, velocity_of
from csrukf_ros.tracking.tally import Tally

SAMPLES_KEPT = 2000
# A step is a reset if it departs from the last velocity by more than a constant and a rate.
JUMP_DISTANCE, JUMP_SPEED = 0.1, 3.0
JUMP_ANGLE, JUMP_TURN_RATE = 0.15, 6.0
MIN_VELOCITY_INTERVAL = 0.002


class OdometrySample(NamedTuple):
    """`reported` is the driver's pose. `pose` has its resets taken out, within one `run`."""

    stamp: int
    run: int
    reported: Pose
    pose: Pose
    velocity: tuple[float, float, float]
    level: tuple[float, float, float] = (0.0, 0.0, 0.0)  # z, roll and pitch, as reported


class OdometryTrack:
    def __init__(self, notes: Tally) -> None:
        self._notes = notes
        self._stamps: list[int] = []
        self._samples: list[OdometrySample] = []
        self._doubted_velocity: tuple[float, float, float] | None = None
        self._run = 0

    @property
    def latest_stamp(self) -> int | None:
        return self._stamps[-1] if self._stamps else None

    def clear(self) -> None:
        self._stamps.clear()
        self._samples.clear()

    def add(self, odometry: Odometry | Odometry3D, timeout: float) -> None:
        stamp, reported = odometry.stamp, Pose(odometry.x, odometry.y, odometry.yaw)
        last = self._samples[-1] if self._samples else None
        if last is None or stamp - last.stamp > timeout * SECOND:
            # Across a gap a reset cannot be told from motion, so no step may span it.
            self._run += 1
            pose = last.pose._replace(yaw=self._yaw_after_gap(last, reported)) if last else ORIGIN
            sample = OdometrySample(stamp, self._run, reported, pose, (0.0, 0.0, 0.0))
        elif stamp - last.stamp < MIN_VELOCITY_INTERVAL * SECOND:
            return
        else:
            sample = self._follow(last, stamp, reported)
        if isinstance(odometry, Odometry3D):
            sample = sample._replace(level=odometry[5:])
        self._stamps.append(stamp)
        self._samples.append(sample)
        if len(self._stamps) > 2 * SAMPLES_KEPT:
            del self._stamps[:SAMPLES_KEPT], self._samples[:SAMPLES_KEPT]

    def at(self, stamp: int, timeout: float) -> OdometrySample | None:
        """Extrapolated from the last sample up to `stamp`, so that no later data is used."""
        index = bisect_right(self._stamps, stamp)
        if not index or stamp - self._stamps[index - 1] > timeout * SECOND:
            return None
        sample = self._samples[index - 1]
        if sample.stamp == stamp:
            return sample
        step = arc(*sample.velocity, (stamp - sample.stamp) / SECOND)
        reported, pose = compose(sample.reported, step), compose(sample.pose, step)
        return OdometrySample(stamp, sample.run, reported, pose, sample.velocity, sample.level)

    @staticmethod
    def _yaw_after_gap(last: OdometrySample, reported: Pose) -> float:
        return last.pose.yaw + reported.yaw - last.reported.yaw

    def _follow(self, last: OdometrySample, stamp: int, reported: Pose) -> OdometrySample:
        dt = (stamp - last.stamp) / SECOND
        step = between(last.reported, reported)
        velocity = velocity_of(step, dt)
        doubted, self._doubted_velocity = self._doubted_velocity, None
        back_at_origin = reported == ORIGIN and last.reported != ORIGIN
        # Two like steps in a row are a vehicle that really is that fast.
        if back_at_origin or (_jumps(step, last.velocity, dt) and _jumps(step, doubted, dt)):
            self._notes.add("odometry_reset", f"odometry jumped {hypot(step.x, step.y):.2f} m")
            self._doubted_velocity, velocity = velocity, last.velocity
            step = arc(*velocity, dt)
        return OdometrySample(stamp, last.run, reported, compose(last.pose, step), velocity)


def _jumps(step: Pose, velocity: tuple[float, float, float] | None, dt: float) -> bool:
    if velocity is None:
        return True
    surprise = between(arc(*velocity, dt), step)
    return (
        hypot(surprise.x, surprise.y) > JUMP_DISTANCE + JUMP_SPEED * dt
        or abs(surprise.yaw) > JUMP_ANGLE + JUMP_TURN_RATE * dt
    )
