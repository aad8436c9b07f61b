"""Moves the hypotheses through time, by the best of the sensors that are there."""

from cmath import rect
from math import exp, pi, remainder
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_DELAY
from csrukf_ros.tracking.models.rig import Place, Rig
from csrukf_ros.tracking.motion import heading, inertial, wheels
from csrukf_ros.tracking.motion.constant_velocity import (
    keep_climbing,
    keep_velocity,
    velocity_change,
)
from csrukf_ros.tracking.motion.modes import MODES, SWITCHES_PER_SECOND, mode_table
from csrukf_ros.tracking.motion.moment import Arms, Interval, Lag, Moment
from csrukf_ros.tracking.motion.sensors import MotionSensors
from csrukf_ros.tracking.motion.step import Step
from csrukf_ros.tracking.poses import rotation
from csrukf_ros.tracking.settings import Settings

RESUMED_HEADING_STD = 0.4  # odometry that is back after a gap may be in a new frame
VELOCITY_SLACK, SPEED_SHARE_SLACK = 0.05, 0.1  # m/s, and as a share of the speed
STEEPEST_CLIMB = 5.0  # m/s; a larger step of the odometry's height is a reset
LONGEST_STEP = 1e3  # s


class Switch(NamedTuple):
    """With some `chance`, the robot has drawn a new mode of motion from the `priors`."""

    chance: float
    priors: Array


class MotionModel:
    """It has no state: all that one step leaves to the next is in a `Moment`."""

    def __init__(
        self, layout: Layout, sensors: MotionSensors, rig: Rig, settings: Settings
    ) -> None:
        self._layout, self._sensors, self._settings, self.rig = layout, sensors, settings, rig
        self.modes = modes = mode_table(settings.stages.agility, settings.stages.recovery)
        self._on_wheels = modes.wheeled_weight / modes.wheeled_weight.sum()
        self._off_wheels = np.full(len(MODES), 1 / len(MODES))
        self._level_arms = self._arms_at(Moment(0, None))

    def mode_priors(self, moment: Moment) -> Array:
        return np.asarray(self._on_wheels if moment.is_driven else self._off_wheels)

    def moment_at(self, stamp: int) -> Moment:
        """With no past."""
        moment = Moment(stamp, self._odometry_at(stamp), lag=Lag(self._settings.range_delay))
        return moment._replace(arms=self._arms(moment))

    def between(self, last: Moment, stamp: int) -> Interval:
        before, now = last.odometry, self._odometry_at(stamp)
        ends = (before, now) if before and now and before.stretch == now.stretch else None
        increment = self._sensors.increment(last.stamp, stamp)
        felt = increment.last if increment and self._sensors.imu.checks.has_gravity else None
        seconds = min(max(stamp - last.stamp, 0) / SECOND, LONGEST_STEP)
        return Interval(last, Moment(stamp, now, ends is not None, felt), seconds, ends, increment)

    def switch(self, interval: Interval, seconds: float) -> Switch:
        """Over the `seconds` since the modes last had the chance."""
        if interval.is_bridged:
            return Switch(1.0, self.modes.bridging_weight)
        if interval.last.is_driven and not interval.wheels:
            return Switch(1.0, self._off_wheels)  # that they gripped does not say that it rests
        return Switch(1 - exp(-SWITCHES_PER_SECOND * seconds), self.mode_priors(interval.now))

    def step(self, interval: Interval, mean: Array, may_be_mirrored: bool) -> tuple[Step, float]:
        """Turn, and then move. Returns the turn that was measured too.

        In level anchors, a track that `may_be_mirrored` climbs while the IMU sinks.
        """
        layout, dt, modes = self._layout, interval.seconds, self.modes
        step, acceleration = Step(layout, mean), self._settings.acceleration_std
        turn = self._turn(step, interval)
        felt = interval.increment if interval.now.inertial and not interval.wheels else None
        if interval.wheels:
            self._drive(step, *interval.wheels, dt)
        elif felt:
            inertial.accelerate(step, felt, dt, rect(1.0, interval.last.frame_yaw), modes.roughness)
            if may_be_mirrored:
                keep_climbing(step, dt, acceleration, felt.climb)
        else:
            keep_velocity(step, dt, modes, acceleration, self._settings.range_delay)
        if interval.is_bridged:
            step.add_noise(layout.heading, (1 - modes.grip) * RESUMED_HEADING_STD)
        if layout.has_imu and not felt:
            inertial.forget(step)
        if layout.has_imu and interval.last.gyro_doubt != self._sensors.gyro_bias.doubt:
            step.add_noise(layout.gyro.start, self._sensors.gyro_bias.doubt)
        return step, turn

    def moment_after(self, interval: Interval, turn: float, likeliest: Array) -> Moment:
        """Given the measured `turn`, and the `likeliest` state."""
        layout, now, turn_rate = self._layout, interval.now, 0.0
        if turn and interval.seconds:
            turn_rate = turn / interval.seconds
        elif layout.follows_yaw:
            turn_rate = likeliest.item(layout.turn_rate.start)
        return Moment(
            stamp=now.stamp,
            odometry=now.odometry,
            is_driven=now.is_driven,
            inertial=now.inertial,
            turn_rate=turn_rate,
            lag=self._lag(interval, likeliest.item(layout.delay)),
            arms=self._arms(now),
            gyro_doubt=self._sensors.gyro_bias.doubt,
        )

    def extrapolate(self, mean: Array, last: Moment, stamp: int) -> tuple[Array, Moment]:
        """Move one mean, over a time that is too short for its errors to matter."""
        layout, mean, seconds = self._layout, mean.copy(), (stamp - last.stamp) / SECOND
        odometry = self._odometry_at(stamp) if last.odometry else None
        facing = complex(*mean[layout.heading].tolist()) * rect(1.0, last.frame_yaw)
        turn = seconds * last.turn_rate if layout.follows_yaw else 0.0
        mean[layout.position] += seconds * mean[layout.velocity]
        increment = None if last.is_driven else self._sensors.increment(last.stamp, stamp)
        if increment:
            turn, change = increment.turn, facing * increment.velocity
            changes = change.real, change.imag, increment.climb_rate
            mean[layout.velocity] += changes[: layout.dimensions]
        if not odometry:
            facing *= rect(1.0, turn)
            mean[layout.heading] = facing.real, facing.imag
        moment = last._replace(stamp=stamp, odometry=odometry)
        if self.rig.reach:
            moment = moment._replace(arms=self._arms(moment))
        return mean, moment

    def levelled(self, moment: Moment, place: Place) -> tuple[complex, float]:
        """A vector of the base, in the frame that the heading turns: its level part and rise."""
        x, y, z = place
        if self._layout.has_height:
            x, y, z = rotation(*moment.tilt, 0.0).dot(place).tolist()
        return complex(x, y) * rect(1.0, moment.frame_yaw), z

    def tag_at(self, sample: OdometrySample) -> complex:
        return wheels.tag_in_odometry(sample, self.rig.mount)

    def _odometry_at(self, stamp: int) -> OdometrySample | None:
        return self._sensors.odometry.at(stamp, self._settings.odometry_timeout)

    def _turn(self, step: Step, interval: Interval) -> float:
        """By the gyro, else by the wheels, else at a steady rate. Returns the measured angle."""
        frame_turn = remainder(interval.now.frame_yaw - interval.last.frame_yaw, 2 * pi)
        increment = interval.increment
        if interval.wheels:
            before, now = interval.wheels
            # Wheels that stand still know better than a gyro that nothing turns.
            if before.pose == now.pose or not self._sensors.trusts_gyro_over_wheels:
                increment = None
        if increment:
            heading.turn_by_gyro(step, increment, interval.seconds, frame_turn)
            return increment.turn
        if interval.wheels:
            wheels.steer(step, *interval.wheels, self.modes)
            return frame_turn
        if self._layout.follows_yaw:
            heading.turn_freely(step, interval.seconds, frame_turn, self.modes)
        elif interval.now.odometry:
            step.add_noise(self._layout.heading, RESUMED_HEADING_STD)
        return 0.0

    def _drive(self, step: Step, before: OdometrySample, now: OdometrySample, dt: float) -> None:
        acceleration = self._settings.acceleration_std
        moved = self.tag_at(now) - self.tag_at(before)
        change = velocity_change(dt, self.modes, acceleration)
        wheels.drive(step, now, moved, dt, self.modes, change)
        if self._layout.has_height:
            climb = now.level.z - before.level.z
            if abs(climb) > STEEPEST_CLIMB * dt:
                climb = 0.0
            keep_climbing(step, dt, acceleration, climb)

    def _arms(self, moment: Moment) -> Arms:
        is_one_point = not self._layout.follows_yaw  # the state's point is then the one tag
        return self._level_arms if is_one_point else self._arms_at(moment)

    def _arms_at(self, moment: Moment) -> Arms:
        levelled = [self.levelled(moment, arm) for arm in self.rig.arms.values()]
        levers = np.array([lever for lever, _ in levelled])
        if self._layout.has_height:
            return Arms(levers, np.array([rise for _, rise in levelled]))
        return Arms(levers, np.array([z for _, _, z in self.rig.tags.values()]))

    def _lag(self, interval: Interval, learnt: float) -> Lag:
        delay = min(max(self._settings.range_delay + learnt, 0.0), MAX_DELAY)
        if not interval.wheels:
            return Lag(delay)
        _, now = interval.wheels
        then = self._sensors.odometry.at(now.stamp - round(delay * SECOND), MAX_DELAY)
        if then is None or then.run != now.run:
            then, delay = now, 0.0
        velocity = _with_slack(wheels.velocity_in_odometry(then), interval.last.lag.velocity)
        return Lag(delay, self.tag_at(then) - self.tag_at(now), velocity)


def _with_slack(velocity: complex, steady: complex) -> complex:
    """The velocity's noise is the position's too, and would pass for a delay."""
    gap, slack = velocity - steady, VELOCITY_SLACK + SPEED_SHARE_SLACK * abs(velocity)
    if abs(gap) <= slack:
        return steady
    return steady + gap * (1 - slack / abs(gap))
