"""Chooses a track's motion model: driven, slipping, free or at rest; with a heading or without."""

from collections import deque
from math import sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation import slip
from csrukf_ros.tracking.estimation.dynamics import Dynamics, Moment, Regime, dragged
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.estimation.ranging import Ranging
from csrukf_ros.tracking.estimation.slip import Grip, GripTest
from csrukf_ros.tracking.estimation.tracked_link import Conditions
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.state import UNKNOWN_HEADING_STD, Layout
from csrukf_ros.tracking.tally import Tally

WINDOW = SECOND // 2
KNOWN_HEADING_STD, WHEEL_SCALE_STD, SLIPPED_HEADING_STD = 0.25, 0.05, 0.05
SLACK, SLACK_NOISES = 0.1, 2.0  # m, plus this many times the ranges' noise, that is not travel
HEIGHT_SLACK = 3.0  # times that, since anchors tell the height less well
FORGOTTEN_HEADING_STD, WRONG_LENGTH = 1.2, 0.07
STILL_DRIFT, MOVED_DRIFT = 2.0, 4.0  # standard deviations
RESTING_SPEED, WAKING_SPEED = 0.3, 0.4  # m/s
RESTING_GEOMETRY = 0.15  # the least sum of the still links' squared cosines, in any direction
AWAKE_FOR = 2 * SECOND
DELAYED_WINDOWS = 4
# Standard deviations of the delay. Finding the heading leaves the filter twice too sure of it.
DELAY_DOUBT = 6.0


class MotionWatch:
    def __init__(
        self, at: Layout, dynamics: Dynamics, ranging: Ranging, notes: Tally, moment: Moment
    ) -> None:
        self._at, self._dynamics, self._ranging, self._notes = at, dynamics, ranging, notes
        self.regime = Regime(dynamics.heading_std(moment.belief) < KNOWN_HEADING_STD)
        self._grip = GripTest()
        self._follower = moment.belief.vector(at.position)
        self._height = self._height_of(moment.belief)  # the follower's
        self._closed_at = self._woken_at = moment.stamp
        self._corrections = self._last_corrections = 0j  # of the position, by window
        self._velocities: deque[complex] = deque(maxlen=DELAYED_WINDOWS)
        self._delays: deque[tuple[Array, Array]] = deque(maxlen=DELAYED_WINDOWS)  # the cavity's

    def follow(self, predicted: Moment, belief: Posterior, noise: float) -> Moment:
        """The moment after an update, with the way travelled if the ranges alone tell it."""
        position, travel = belief.vector(self._at.position), predicted.travel
        if predicted.is_driven:
            self._corrections += position - predicted.belief.vector(self._at.position)
            self._follower = position
        else:
            before = self._follower
            self._follower = dragged(before, position, SLACK + SLACK_NOISES * noise)
            travel += abs(self._follower - before)
        if self._at.dimensions == 3:
            below, slack = self._height, HEIGHT_SLACK * (SLACK + SLACK_NOISES * noise)
            self._height = dragged(below, self._height_of(belief), slack).real
            travel += abs(self._height - below)
        if self.regime.is_resting:
            links = self._ranging.links
            if sum(each.is_surprised and each.lasting.person < 1.0 for each in links) > 1:
                belief = self._wake(predicted.stamp, belief, noise)
        return Moment(predicted.stamp, belief, *predicted[2:5], travel, predicted.inertial)

    def note_revision(self, moved: list[float]) -> None:
        self._follower += complex(*moved[:2])
        self._height += sum(moved[2:])

    def _height_of(self, belief: Posterior) -> float:
        return belief.mean.item(2) if self._at.dimensions == 3 else 0.0

    def check_heading(self, moment: Moment) -> Posterior:
        at, belief, had_heading = self._at, moment.belief, self.regime.has_heading
        heading, std = belief.vector(at.heading), self._dynamics.heading_std(belief)
        limit = KNOWN_HEADING_STD * (2 if had_heading else 1)
        self.regime = self.regime._replace(has_heading=std < limit)
        is_found = not had_heading and std < limit
        # A wide doubt is an arc, and its tangent would rule out the far side.
        is_lost = std > (limit if had_heading else FORGOTTEN_HEADING_STD)
        if at.follows_yaw and (is_lost or (is_found and abs(heading) < 0.5)):
            return self._without_heading(belief)
        # Only now is there a direction in which to say that the wheels' scale is about one. With
        # no wheels the length is exactly that, and is set right whenever it has strayed.
        has_strayed = not moment.odometry and abs(abs(heading) - 1) > WRONG_LENGTH
        if (
            (had_heading and not has_strayed)
            or not self.regime.has_heading
            or abs(heading) < (0.1 if has_strayed else 0.5)
        ):
            return belief
        slope = np.zeros((1, len(belief.mean)))
        slope[0, at.heading] = heading.real / abs(heading), heading.imag / abs(heading)
        belief = belief.widened(2 * (abs(heading) - 1) * slope) if had_heading else belief
        innovation = 1.0 - slope.dot(belief.mean - belief.shift)
        return belief.updated(slope, innovation, np.array([WHEEL_SCALE_STD]))

    def close_window(self, moment: Moment, conditions: Conditions) -> Posterior:
        """Compare each link's last two windows, if a window has passed."""
        if moment.stamp - self._closed_at < WINDOW:
            return moment.belief
        self._closed_at, changes = moment.stamp, {}
        for each in self._ranging.links:
            white = max(each.scatter.variance, conditions.noise**2)
            if change := each.lasting.close_window(moment.travel, white):
                changes[each.slot] = change
        belief = self._check_rest(moment, conditions)
        if self.regime.is_slipping:
            belief = self._check_grip(moment._replace(belief=belief))
        # Windows are compared at their middles.
        unforeseen = (self._corrections + self._last_corrections) / 2
        self._corrections, self._last_corrections = 0j, self._corrections
        least = self._delay_doubt(moment)
        is_searching = moment.is_driven and not self.regime.has_heading
        if len(changes) < 3 or is_searching or not conditions.settings.stages.recovery:
            return belief
        directions = self._ranging.slopes.directions[list(changes)]
        residuals, raw, noises, wanders = np.array(list(changes.values())).T
        residuals += directions[:, :2].dot((unforeseen.real, unforeseen.imag))
        distance = slip.standstill(raw - residuals, raw, noises, least) if moment.is_driven else 0.0
        if not distance:
            variances = noises + wanders
            distance = slip.displacement(directions, residuals, variances, least, conditions.walled)
        return self._release(moment._replace(belief=belief), distance) if distance else belief

    def _delay_doubt(self, moment: Moment) -> float:
        """A delay that is not learnt yet makes every change of velocity look like a slip."""
        velocity = moment.belief.vector(self._at.velocity)
        self._velocities.append(velocity)
        self._delays.append(moment.belief.cavity([self._at.delay]))
        if not moment.is_driven:
            return 0.0
        delay_std = sqrt(self._delays[-1][1][0, 0])
        return DELAY_DOUBT * delay_std * max(abs(velocity - each) for each in self._velocities)

    def _check_rest(self, moment: Moment, conditions: Conditions) -> Posterior:
        """If most raw ranges have stayed the same, the tag has too, and the rest are blocked."""
        belief, links = moment.belief, self._ranging.links
        drifts = {each: drift for each in links if (drift := each.lasting.drift()) is not None}
        still = [each.slot for each, drift in drifts.items() if abs(drift) < STILL_DRIFT]
        if 2 * len(still) <= max(len(drifts), 2):
            moved = sum(abs(drift) > MOVED_DRIFT for drift in drifts.values())
            is_woken = self.regime.is_resting and (moved > 1 or len(drifts) < 3)
            return self._wake(moment.stamp, belief, conditions.noise) if is_woken else belief
        self._follower, self._height = belief.vector(self._at.position), self._height_of(belief)
        for each, drift in drifts.items():
            each.lasting.note_drift(drift)
        is_measured = moment.is_driven or moment.inertial
        if not (self.regime.is_resting or is_measured) and conditions.settings.stages.agility:
            directions = self._ranging.slopes.directions[still, :2]
            is_resting = (
                moment.stamp - self._woken_at > AWAKE_FOR
                and np.linalg.norm(belief.mean[self._at.velocity]) < RESTING_SPEED
                and np.linalg.eigvalsh(directions.T.dot(directions))[0] > RESTING_GEOMETRY
            )
            self.regime = self.regime._replace(is_resting=bool(is_resting))
        return belief

    def _wake(self, stamp: int, belief: Posterior, noise: float) -> Posterior:
        self.regime, self._woken_at = self.regime._replace(is_resting=False), stamp
        at, stds = self._at, np.zeros(len(belief.mean))
        stds[at.position], stds[at.velocity], stds[at.turn_rate] = (
            2 * noise,
            WAKING_SPEED,
            WAKING_SPEED,
        )
        rows = np.diag(stds)[stds > 0]
        return belief.widened(rows)

    def _release(self, moment: Moment, distance: float) -> Posterior:
        """The biases have taken up a displacement: let the priors move it back to the position."""
        at, size = self._at, self._at.dimensions
        noise = np.zeros((at.heading.stop, len(moment.belief.mean)))
        noise[at.position, at.position] = 2 * distance * np.eye(size)
        noise[at.position, at.biases] = -2 * distance * self._ranging.slopes.directions.T
        noise[at.velocity, at.velocity] = distance * SECOND / WINDOW * np.eye(size)
        belief = moment.belief
        for each in self._ranging.links:
            each.prior = None
            each.lasting.note_slip()
        if moment.odometry and moment.is_driven:
            self._notes.add("slipped", "the tag did not move as the odometry said")
            noise[at.heading, at.heading] = SLIPPED_HEADING_STD * np.eye(2)
            reported = self._dynamics.tag_at(moment.odometry)
            self._grip = GripTest(belief.vector(at.position), reported)
            # Wheels that stop before the tag does look like late ranges at first.
            delay, variance = self._delays[0]
            belief = belief.renewed(slice(at.delay, at.delay + 1), delay, np.sqrt(variance))
        is_slipping = moment.is_driven or self.regime.is_slipping
        self.regime = self.regime._replace(is_slipping=is_slipping, is_resting=False)
        return belief.widened(noise)

    def _check_grip(self, moment: Moment) -> Posterior:
        at, belief, grip = self._at, moment.belief, Grip.REGAINED
        if moment.odometry:
            heading = belief.vector(at.heading) * self.regime.has_heading
            places = belief.vector(at.position), self._dynamics.tag_at(moment.odometry), heading
            if heading and self._grip.was_carried(*places):
                return self._lose_heading(belief, "the robot was carried")
            grip = self._grip.check(*places)
        self.regime = self.regime._replace(is_slipping=grip is Grip.SLIPPING)
        if grip is not Grip.TURNED:
            return belief
        return self._lose_heading(belief, "the robot goes another way than its heading said")

    def _lose_heading(self, belief: Posterior, why: str) -> Posterior:
        self._notes.add("turned", why)
        return self._without_heading(belief)

    def _without_heading(self, belief: Posterior) -> Posterior:
        self.regime = self.regime._replace(has_heading=False)
        return belief.renewed(self._at.heading, np.zeros(2), UNKNOWN_HEADING_STD * np.eye(2))
