"""Moves a belief through time, by odometry where there is some that can be trusted."""

from math import hypot
from typing import NamedTuple

import numpy as np

from csrukf_ros.tracking.admission.odometry import OdometrySample, OdometryTrack
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.events import SECOND, TagMount
from csrukf_ros.tracking.limits import MAX_DELAY
from csrukf_ros.tracking.models.motion import wheels
from csrukf_ros.tracking.models.motion.constant_velocity import keep_velocity, rest
from csrukf_ros.tracking.models.motion.step import Step
from csrukf_ros.tracking.models.process_noise import NoiseGain
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.settings import Settings

ACCELERATION_GAINS, ODOMETRY_GAINS = (0.4, 3.0), (0.5, 4.0)
RESUMED_HEADING_STD = 0.4  # odometry that is back after a gap may be in a new frame
# While the heading is being found, its products with the delay and the turn gain are far from
# linear. This much more slip, in the gain's units, covers that.
SEARCHING_GAIN = 5.0
VELOCITY_SLACK, VELOCITY_SLACK_SHARE = 0.06, 0.12  # m/s, and of the speed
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


class Regime(NamedTuple):
    has_heading: bool
    is_slipping: bool = False
    is_resting: bool = False


class Lag(NamedTuple):
    """Where the tag was when the ranges were taken, from where it is now, and its derivatives."""

    back: complex
    by_delay: complex = 0j
    by_velocity: float = 0.0


class Dynamics:
    def __init__(self, at: Layout, odometry: OdometryTrack) -> None:
        self._at, self._odometry = at, odometry
        self._free, self._driven = NoiseGain(*ACCELERATION_GAINS), NoiseGain(*ODOMETRY_GAINS)
        self._velocity = 0j
        self.mount = TagMount(0.0, 0.0)

    def noise_gain(self, moment: Moment) -> NoiseGain:
        return self._driven if moment.is_driven else self._free

    def advance(self, last: Moment, stamp: int, regime: Regime, settings: Settings) -> Moment:
        at, before, (has_heading, slipping, resting) = self._at, last.odometry, regime
        now = self._odometry.at(stamp, settings.odometry_timeout)
        step, moved, is_driven = Step(at, last.belief.mean), 0j, False
        if now and before and now.run == before.run:
            wheels.steer(step, before, now, self._driven.gain, slipping)
            if is_driven := not slipping:
                moved = self.tag_at(now) - self.tag_at(before)
                gain = self._driven.gain if has_heading else SEARCHING_GAIN
                wheels.drive(step, before, now, moved, gain)
        elif now and has_heading:
            step.add_noise(at.heading, RESUMED_HEADING_STD)
        if not is_driven:
            dt = min(max(stamp - last.stamp, 0) / SECOND, LONGEST_STEP)
            if resting and dt < LONGEST_REST_STEP:
                rest(step, dt)
            else:
                delay = max(self._delay(last, settings), 0.0)
                keep_velocity(step, dt, settings.acceleration_std * self._free.gain, delay)
        driven = last.driven + moved * last.belief.vector(at.heading)
        belief = last.belief.advanced(step)
        return Moment(stamp, belief, now, is_driven, driven, last.travel + abs(moved))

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
        return wheels.tag_in_odometry(sample, self.mount)

    def _delay(self, moment: Moment, settings: Settings) -> float:
        return min(settings.range_delay + float(moment.belief.mean[self._at.delay]), MAX_DELAY)
