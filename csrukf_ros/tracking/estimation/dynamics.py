"""Moves the hypotheses through time, by the best of the sensors that are there."""

from cmath import rect
from math import exp, pi, remainder
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.admission.inertial import Increment, InertialSample
from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_DELAY
from csrukf_ros.tracking.models.motion import inertial, turning, wheels
from csrukf_ros.tracking.models.motion.constant_velocity import (
    keep_climbing,
    keep_velocity,
    velocity_change,
)
from csrukf_ros.tracking.models.motion.modes import MODES, SWITCHES_PER_SECOND, Mode, mode_table
from csrukf_ros.tracking.models.motion.step import Step
from csrukf_ros.tracking.models.rig import Place, Rig
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.poses import rotation
from csrukf_ros.tracking.settings import Settings

RESUMED_HEADING_STD = 0.4  # odometry that is back after a gap may be in a new frame
VELOCITY_SLACK = 0.1  # m/s, and of the speed
STEEPEST_CLIMB = 5.0  # m/s; a larger step of the odometry's height is a reset
LONGEST_STEP = 1e3  # s
TURN_TRAVEL = 0.5  # m that change a bias as much as a radian does: a wheeled robot shades its tag


class Lag(NamedTuple):
    """The tag when the ranges were taken, `delay` ago: its place from here, and its velocity.

    Both are by odometry, in its frame.
    """

    delay: float = 0.0
    back: complex = 0j
    velocity: complex = 0j


class Moment(NamedTuple):
    """What the sensors of motion said at one time."""

    stamp: int
    odometry: OdometrySample | None
    is_driven: bool = False
    inertial: InertialSample | None = None  # if the IMU led here
    turn_rate: float = 0.0
    lag: Lag = Lag()
    # By tag, from the state's point: x + iy for the heading to turn, and z. In the plane that z is
    # the tag's own.
    arms: tuple[Array, Array] = (np.zeros(0), np.zeros(0))
    gyro_doubt: float = 0.0

    @property
    def frame_yaw(self) -> float:
        """The base's, in the frame that the heading turns."""
        return self.odometry.pose.yaw if self.odometry else 0.0

    @property
    def tilt(self) -> tuple[float, float]:
        """Roll and pitch, as measured."""
        if self.inertial:
            return self.inertial.roll, self.inertial.pitch
        return self.odometry.level[1:] if self.odometry else (0.0, 0.0)


class Dynamics:
    def __init__(self, at: Layout, sensors, rig: Rig, settings: Settings) -> None:
        self._at, self._odometry, self._imu, self._sensors = (
            at,
            sensors.odometry,
            sensors.imu,
            sensors,
        )
        self._table = mode_table(settings.stages.agility, settings.stages.recovery)
        self._modes: dict[int, Mode] = {}
        self._velocity = 0j
        self.rig, self.settings = rig, settings
        self.may_be_mirrored = False  # in level anchors

    def modes(self, bank: Hypotheses) -> Mode:
        """Each hypothesis's row of the table."""
        count = len(bank.mean)
        if count not in self._modes:
            self._modes[count] = Mode(*np.tile(self._table, count // len(MODES)))
        return self._modes[count]

    def mode_priors(self, moment: Moment) -> Array:
        return weights.shares(moment.is_driven * np.log(self._table.wheeled_weight))

    def switch_modes(
        self, bank: Hypotheses, last: Moment, stamp: int, seconds: float
    ) -> Hypotheses:
        """Each mode goes on from the likeliest of its track's hypotheses."""
        chance = 1 - exp(-SWITCHES_PER_SECOND * seconds)
        before, now = last.odometry, self.odometry_at(stamp)
        moment = Moment(stamp, now, bool(now and before and now.stretch == before.stretch))
        priors = self.mode_priors(moment)
        if last.is_driven and not moment.is_driven:
            chance = 1.0  # that the wheels gripped does not say that the robot rests
        elif moment.is_driven and now.run != before.run:
            chance, priors = 1.0, np.array([0.6, 0.3, 0.1])
        parents, log_weights = weights.switch(bank.by_track, priors, chance)
        bank = bank.take((parents + len(MODES) * np.arange(len(parents))[:, None]).ravel())
        bank.log_weight = log_weights.ravel()
        return bank

    def odometry_at(self, stamp: int) -> OdometrySample | None:
        return self._odometry.at(stamp, self.settings.odometry_timeout)

    def moment_at(self, stamp: int) -> Moment:
        """With no past."""
        moment = Moment(stamp, self.odometry_at(stamp))
        return moment._replace(lag=self._lag(moment, 0.0), arms=self._arms(moment))

    def extrapolate(self, mean: Array, last: Moment, stamp: int) -> Moment:
        """Move one mean, in place, over a time that is too short for its errors to matter."""
        at, seconds = self._at, (stamp - last.stamp) / SECOND
        now = last.odometry and self.odometry_at(stamp)
        heading, turn = complex(*mean[at.heading]), seconds * last.turn_rate * at.follows_yaw
        mean[at.position] += seconds * mean[at.velocity]
        if increment := not last.is_driven and self._sensors.increment(last.stamp, stamp):
            turn, change = increment.turn, heading * rect(1.0, last.frame_yaw) * increment.velocity
            mean[at.velocity] += (change.real, change.imag, increment.climb_rate)[: at.dimensions]
        if not now:
            heading *= rect(1.0, last.frame_yaw + turn)
            mean[at.heading] = heading.real, heading.imag
        moment = Moment(stamp, now, *last[2:])
        return moment._replace(arms=self._arms(moment)) if self.rig.reach else moment

    def veer(self, bank: Hypotheses, stds: Array) -> None:
        """Turn the headings by unknown angles."""
        step = Step(self._at, bank.mean)
        step.turn_heading(0.0 * stds, slice(0), np.zeros(0), stds, 0.0)
        self._apply(step, bank)

    def predict(self, bank: Hypotheses, last: Moment, stamp: int) -> Moment:
        """Turn, and then move: by the wheels, else by the IMU, else at constant velocity."""
        at, mode, before = self._at, self.modes(bank), last.odometry
        now = self.odometry_at(stamp)
        increment = self._sensors.increment(last.stamp, stamp)
        dt = min(max(stamp - last.stamp, 0) / SECOND, LONGEST_STEP)
        step, acceleration = Step(at, bank.mean), self.settings.acceleration_std
        is_driven = bool(now and before and now.stretch == before.stretch)
        felt = increment if self._imu.checks.has_gravity else None
        moment = Moment(stamp, now, is_driven, felt and felt.last)
        turn = self._turn(step, last, moment, increment, dt, mode)
        if is_driven and now and before:
            if now.run != before.run:
                step.add_noise(at.heading, (1 - mode.grip) * RESUMED_HEADING_STD)
            way = self.tag_at(now) - self.tag_at(before)
            wheels.drive(step, now, way, dt, mode, velocity_change(dt, mode, acceleration))
            if at.has_height:
                climb = now.level[0] - before.level[0]
                keep_climbing(step, dt, acceleration, climb * (abs(climb) <= STEEPEST_CLIMB * dt))
        elif felt:
            inertial.accelerate(step, felt, dt, rect(1.0, last.frame_yaw), mode.roughness)
            if self.may_be_mirrored:  # and then the track climbs while the IMU sinks
                keep_climbing(step, dt, acceleration, felt.climb)
        else:
            keep_velocity(step, dt, mode, acceleration, self.settings.range_delay)
        if at.has_imu and (is_driven or not felt):
            inertial.forget(step)
        if (doubt := self._sensors.gyro_bias.doubt) != last.gyro_doubt and at.has_imu:
            step.new_noise()[:, at.gyro.start] = doubt
        moved = self._apply(step, bank)
        bank.view += moved
        bank.travel += np.hypot.reduce(moved, axis=1) + TURN_TRAVEL * abs(turn) * is_driven
        bank.slid = is_driven * (1 - mode.grip[:, None]) * (bank.slid + moved)
        best = bank.mean[bank.best].tolist()
        turn_rate = turn / dt if turn * dt else sum(best[at.turn_rate])
        lag = self._lag(moment, best[at.delay])
        return Moment(
            stamp, now, is_driven, moment.inertial, turn_rate, lag, self._arms(moment), doubt
        )

    def _apply(self, step: Step, bank: Hypotheses) -> Array:
        """Returns how far each position moved."""
        at, transposed = self._at, step.transition.swapaxes(1, 2)
        mean = (bank.mean[:, None, at.motion] @ transposed)[:, 0] + step.constant
        moved = mean[:, at.position] - bank.mean[:, at.position]
        bank.mean[:, at.motion] = mean
        bank.rows[:, :, at.motion] = bank.rows[:, :, at.motion] @ transposed
        bank.new_rows(step.noise.shape[1])[:, :, at.motion] = step.noise
        return np.asarray(moved)

    def _turn(
        self,
        step: Step,
        last: Moment,
        moment: Moment,
        increment: Increment | None,
        dt: float,
        mode: Mode,
    ) -> float:
        """Returns the angle that was measured."""
        frame_turn = remainder(moment.frame_yaw - last.frame_yaw, 2 * pi)
        before, now = last.odometry, moment.odometry
        wheeled = (before, now) if before and now and moment.is_driven else None
        # Wheels that stand still know better than a gyro that nothing turns. And until it has
        # agreed with them in a turn, its sign and scale are unproven.
        is_proven = self._sensors.trusts_gyro_over_wheels
        if increment and (not wheeled or (is_proven and wheeled[0].pose != wheeled[1].pose)):
            turning.by_gyro(step, increment, dt, frame_turn)
            return increment.turn
        if wheeled:
            wheels.steer(step, *wheeled, mode)
            return frame_turn
        if self._at.follows_yaw:
            turning.freely(step, dt, frame_turn, mode)
        elif moment.odometry:
            step.add_noise(self._at.heading, RESUMED_HEADING_STD)
        return 0.0

    def levelled(self, moment: Moment, place: Place) -> tuple[complex, float]:
        """A vector of the base, in the frame that the heading turns: its level part and rise."""
        x, y, z = place
        if self._at.has_height:
            x, y, z = rotation(*moment.tilt, 0.0).dot(place).tolist()
        return complex(x, y) * rect(1.0, moment.frame_yaw), z

    def _arms(self, moment: Moment) -> tuple[Array, Array]:
        levers, rises = zip(
            *[self.levelled(moment, arm) for arm in self.rig.arms.values()], strict=True
        )
        heights = [tag[2] for tag in self.rig.tags.values()]
        return np.array(levers), np.array(rises if self._at.has_height else heights)

    def _lag(self, moment: Moment, learnt: float) -> Lag:
        delay, now = min(max(self.settings.range_delay + learnt, 0.0), MAX_DELAY), moment.odometry
        if not (now and moment.is_driven):
            return Lag(delay)
        then = self._odometry.at(now.stamp - round(delay * SECOND), MAX_DELAY)
        if then is None or then.run != now.run:
            then, delay = now, 0.0
        # The velocity's noise is the position's too, and would pass for a delay.
        velocity = wheels.velocity_in_odometry(then)
        gap = velocity - self._velocity
        self._velocity += gap * max(
            1 - VELOCITY_SLACK * (1 / 2 + abs(velocity)) / (abs(gap) + TINY), 0.0
        )
        return Lag(delay, self.tag_at(then) - self.tag_at(now), self._velocity)

    def tag_at(self, sample: OdometrySample) -> complex:
        return wheels.tag_in_odometry(sample, self.rig.mount)
