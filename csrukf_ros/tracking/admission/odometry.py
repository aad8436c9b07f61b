"""Recent odometry, as one continuous track whatever the driver's frame does."""

from bisect import bisect_right
from math import hypot
from typing import NamedTuple

from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND, Odometry, Odometry3D
from csrukf_ros.tracking.poses import ORIGIN, Twist, arc, between, compose, velocity_of
from csrukf_ros.tracking.tally import Tally

SAMPLES_KEPT = 2000
# A step is a reset if it departs from the last velocity by more than a constant and a rate.
JUMP_DISTANCE, JUMP_SPEED = 0.1, 3.0
JUMP_ANGLE, JUMP_TURN_RATE = 0.15, 6.0
MIN_VELOCITY_INTERVAL = 0.002
LONGEST_BRIDGE = 10.0  # s of a gap within one stretch


class Level(NamedTuple):
    """What a pose in space has beyond one in the plane."""

    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0


class OdometrySample(NamedTuple):
    """`pose` and `velocity` have resets and wrong scales taken out.

    A `run` has no gap. A `stretch` goes on across short ones, in which a reset would be missed.
    """

    stamp: int
    run: int
    stretch: int
    reported: Pose
    reported_velocity: Twist
    pose: Pose
    velocity: Twist
    level: Level = Level()  # as reported


class OdometryTrack:
    """`scale` and `turn_gain` are the true distance and turn, over those reported."""

    def __init__(self, notes: Tally) -> None:
        self._notes = notes
        self._stamps: list[int] = []
        self._samples: list[OdometrySample] = []
        self._doubted_velocity: Twist | None = None
        self._run = self._stretch = 0
        self.scale = self.turn_gain = 1.0

    @property
    def latest_stamp(self) -> int | None:
        return self._stamps[-1] if self._stamps else None

    def clear(self) -> None:
        self._stamps.clear()
        self._samples.clear()

    def rescale(self, scale: float, turn_gain: float) -> None:
        """Multiply every distance and turn, also of the samples that are kept."""
        self.scale *= scale
        self.turn_gain *= turn_gain
        for index, sample in enumerate(self._samples[1:], start=1):
            last, velocity = self._samples[index - 1], self._corrected(sample.reported_velocity)
            pose = compose(last.pose, arc(*velocity, (sample.stamp - last.stamp) / SECOND))
            self._samples[index] = sample._replace(pose=pose, velocity=velocity)

    def add(self, odometry: Odometry | Odometry3D, timeout: float) -> None:
        stamp, reported = odometry.stamp, Pose(odometry.x, odometry.y, odometry.yaw)
        last = self._samples[-1] if self._samples else None
        if last is None or stamp - last.stamp > timeout * SECOND:
            sample = self._resume(last, stamp, reported)
        elif stamp - last.stamp < MIN_VELOCITY_INTERVAL * SECOND:
            return
        else:
            sample = self._follow(last, stamp, reported)
        if isinstance(odometry, Odometry3D):
            sample = sample._replace(level=Level(odometry.z, odometry.roll, odometry.pitch))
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
        dt = (stamp - sample.stamp) / SECOND
        reported = compose(sample.reported, arc(*sample.reported_velocity, dt))
        pose = compose(sample.pose, arc(*sample.velocity, dt))
        return sample._replace(stamp=stamp, reported=reported, pose=pose)

    def _resume(self, last: OdometrySample | None, stamp: int, reported: Pose) -> OdometrySample:
        """The first sample of a run."""
        pose, is_bridged = ORIGIN, False
        if last:
            gap, step = (stamp - last.stamp) / SECOND, between(last.reported, reported)
            is_bridged = gap <= LONGEST_BRIDGE and not _jumps(step, last.reported_velocity, gap)
            if not is_bridged:
                step = Pose(0.0, 0.0, step.yaw)
            pose = compose(last.pose, arc(*self._corrected(velocity_of(step, gap)), gap))
        self._run += 1
        if not is_bridged:
            self._stretch += 1
        return OdometrySample(stamp, self._run, self._stretch, reported, Twist(), pose, Twist())

    def _corrected(self, velocity: Twist) -> Twist:
        forward, left, yaw_rate = velocity
        return Twist(self.scale * forward, self.scale * left, self.turn_gain * yaw_rate)

    def _follow(self, last: OdometrySample, stamp: int, reported: Pose) -> OdometrySample:
        dt = (stamp - last.stamp) / SECOND
        step = between(last.reported, reported)
        velocity = velocity_of(step, dt)
        doubted, self._doubted_velocity = self._doubted_velocity, None
        back_at_origin = reported == ORIGIN and last.reported != ORIGIN
        # Two like steps in a row are a vehicle that really is that fast.
        is_jump = _jumps(step, last.reported_velocity, dt) and _jumps(step, doubted, dt)
        if back_at_origin or is_jump:
            self._notes.add("odometry_reset", f"odometry jumped {hypot(step.x, step.y):.2f} m")
            self._doubted_velocity, velocity = velocity, last.reported_velocity
        corrected = self._corrected(velocity)
        pose = compose(last.pose, arc(*corrected, dt))
        return OdometrySample(stamp, last.run, last.stretch, reported, velocity, pose, corrected)


def _jumps(step: Pose, velocity: Twist | None, dt: float) -> bool:
    if velocity is None:
        return True
    surprise = between(arc(*velocity, dt), step)
    return (
        hypot(surprise.x, surprise.y) > JUMP_DISTANCE + JUMP_SPEED * dt
        or abs(surprise.yaw) > JUMP_ANGLE + JUMP_TURN_RATE * dt
    )
