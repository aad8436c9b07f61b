"""Moves a belief through time, by the best of the sensors that can be trusted."""

from cmath import rect
from math import hypot, pi, remainder
from typing import NamedTuple

import numpy as np

from csrukf_ros.tracking.admission.inertial import Increment, InertialSample, InertialTrack
from csrukf_ros.tracking.admission.odometry import OdometrySample, OdometryTrack
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_DELAY
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.motion import inertial, turning, wheels
from csrukf_ros.tracking.models.motion.constant_velocity import keep_climbing, keep_velocity, rest
from csrukf_ros.tracking.models.motion.step import Step
from csrukf_ros.tracking.models.process_noise import NoiseGain
from csrukf_ros.tracking.models.rig import Place, Rig
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.poses import rotation
from csrukf_ros.tracking.settings import Settings

MOST_ACCELERATION_GAIN, ODOMETRY_GAINS, IMU_GAINS = 3.0, (0.5, 4.0), (0.5, 15.0)
RESUMED_HEADING_STD = 0.4  # odometry that is back after a gap may be in a new frame
# While the heading is being found, its products with the delay and the turn gain are far from
# linear. This much more slip, in the gain's units, covers that.
SEARCHING_GAIN = 5.0
VELOCITY_SLACK, VELOCITY_SLACK_SHARE = 0.06, 0.12  # m/s, and of the speed
STEEPEST_CLIMB = 5.0  # m/s; a larger step of the odometry's height is a reset
LONGEST_STEP, LONGEST_REST_STEP = 1e4, 1.0  # s


def dragged(follower: complex, leader: complex, slack: float) -> complex:
    """A point on a string behind another, which its jitter does not move."""
    gap = leader - follower
    return follower if abs(gap) <= slack else leader - slack * gap / abs(gap)


class Moment(NamedTuple):
    """A belief at one time. `driven` sums the steps by odometry, and `travel` is the way so far."""

    stamp: int
    belief: Posterior
    odometry: OdometrySample | None
    is_driven: bool = False
    driven: complex = 0j
    travel: float = 0.0
    inertial: InertialSample | None = None  # if the IMU led here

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


class Regime(NamedTuple):
    has_heading: bool
    is_slipping: bool = False
    is_resting: bool = False


class Lag(NamedTuple):
    """Where the tag was when the ranges were taken, from where it is now, and its derivatives."""

    back: complex
    by_delay: complex = 0j
    by_velocity: float = 0.0


class Arm(NamedTuple):
    """To a tag from the state's point. The heading turns `local`. In the plane, `rise` is its z."""

    local: complex
    rise: float


class Dynamics:
    def __init__(self, at: Layout, odometry: OdometryTrack, imu: InertialTrack, rig: Rig) -> None:
        self._at, self._odometry, self._imu, self.rig = at, odometry, imu, rig
        self._free, self._driven = (
            NoiseGain(at.antenna.least_gain, MOST_ACCELERATION_GAIN),
            NoiseGain(*ODOMETRY_GAINS),
        )
        self._inertial, self._velocity = NoiseGain(*IMU_GAINS), 0j
        self.may_be_mirrored = False  # in level anchors

    def noise_gain(self, moment: Moment) -> NoiseGain:
        return (
            self._driven if moment.is_driven else self._inertial if moment.inertial else self._free
        )

    def advance(self, last: Moment, stamp: int, regime: Regime, settings: Settings) -> Moment:
        """Turn, and then move: by the wheels, else by the IMU, else at constant velocity."""
        at, before = self._at, last.odometry
        now = self._odometry.at(stamp, settings.odometry_timeout)
        increment = self._imu.between(last.stamp, stamp) if at.has_imu else None
        step, dt = (
            Step(at, last.belief.mean),
            min(max(stamp - last.stamp, 0) / SECOND, LONGEST_STEP),
        )
        self._turn(step, last, now, increment, dt, regime)
        moved, is_driven = 0j, False
        if now and before and now.run == before.run and not regime.is_slipping:
            moved, is_driven = self.tag_at(now) - self.tag_at(before), True
            wheels.drive(
                step,
                before,
                now,
                moved,
                self._driven.gain if regime.has_heading else SEARCHING_GAIN,
            )
            if at.dimensions == 3:
                climb = now.level[0] - before.level[0]
                keep_climbing(
                    step, dt, settings.acceleration_std, climb * (abs(climb) <= STEEPEST_CLIMB * dt)
                )
        elif increment:
            frame = rect(1.0, last.frame_yaw)
            inertial.accelerate(step, increment, dt, frame, self._inertial.gain)
            if self.may_be_mirrored:  # and then the track climbs while the IMU sinks
                keep_climbing(step, dt, settings.acceleration_std, increment.climb)
        elif regime.is_resting and dt < LONGEST_REST_STEP:
            rest(step, dt)
        else:
            delay = max(self._delay(last, settings), 0.0)
            keep_velocity(step, dt, settings.acceleration_std * self._free.gain, delay)
        if at.has_imu and (is_driven or not increment):
            inertial.forget(step)
        driven = last.driven + moved * last.belief.vector(at.heading)
        belief, sample = last.belief.advanced(step), increment.last if increment else None
        return Moment(stamp, belief, now, is_driven, driven, last.travel + abs(moved), sample)

    def _turn(
        self,
        step: Step,
        last: Moment,
        now: OdometrySample | None,
        increment: Increment | None,
        dt: float,
        regime: Regime,
    ) -> None:
        before = last.odometry
        frame_turn = remainder((now.pose.yaw if now else 0.0) - last.frame_yaw, 2 * pi)
        # Wheels that stand still know better than a gyro that nothing turns.
        is_parked = now and before and now.pose == before.pose and not regime.is_slipping
        if increment and not is_parked:
            turning.by_gyro(step, increment, dt, frame_turn)
        elif now and before and now.run == before.run:
            wheels.steer(step, before, now, self._driven.gain, regime.is_slipping)
        elif self._at.follows_yaw:
            turning.freely(step, dt, frame_turn, regime.has_heading, regime.is_resting)
        elif now and regime.has_heading:
            step.add_noise(self._at.heading, RESUMED_HEADING_STD)

    def levelled(self, moment: Moment, place: Place) -> Arm:
        """A vector of the base, in the frame that the heading turns."""
        x, y, z = place
        if self._at.dimensions == 3 and any(tilt := moment.tilt):
            x, y, z = rotation(*tilt, 0.0).dot(place).tolist()
        return Arm(complex(x, y) * rect(1.0, moment.frame_yaw) if x or y else 0j, z)

    def arm(self, moment: Moment, tag: str) -> Arm:
        local, rise = self.levelled(moment, self.rig.arms[tag])
        return Arm(local, rise if self._at.dimensions == 3 else self.rig.tags[tag][2])

    def as_seen(self, moment: Moment, link: Link) -> Place:
        """Where its anchor would be, were its tag at the point that the state follows."""
        (x, y, z, _), (local, rise) = link.anchor, self.arm(moment, link.tag)
        arm = local * moment.belief.vector(self._at.heading) if local else 0j
        return x - arm.real, y - arm.imag, z - rise

    def lag(self, moment: Moment, settings: Settings) -> Lag:
        at, now, delay = self._at, moment.odometry, self._delay(moment, settings)
        if not (now and moment.is_driven):
            delay = max(delay, 0.0)
            return Lag(-delay * moment.belief.vector(at.velocity), by_velocity=-delay)
        heading = moment.belief.vector(at.heading)
        then = (
            self._odometry.at(now.stamp - round(delay * SECOND), MAX_DELAY) if delay > 0 else None
        )
        if then is None or then.run != now.run:
            then, back = now, -delay * wheels.velocity_in_odometry(now)
        else:
            back = self.tag_at(then) - self.tag_at(now)
        # The velocity's noise is the position's too, and would pass for a delay.
        velocity = wheels.velocity_in_odometry(then)
        self._velocity = dragged(
            self._velocity, velocity, VELOCITY_SLACK + VELOCITY_SLACK_SHARE * abs(velocity)
        )
        return Lag(heading * back, -heading * self._velocity)

    def heading_std(self, belief: Posterior) -> float:
        """Of both entries together."""
        return hypot(*np.linalg.norm(belief.factor(self._at.heading), axis=0))

    def tag_at(self, sample: OdometrySample) -> complex:
        return wheels.tag_in_odometry(sample, self.rig.mount)

    def _delay(self, moment: Moment, settings: Settings) -> float:
        return min(settings.range_delay + float(moment.belief.mean[self._at.delay]), MAX_DELAY)
