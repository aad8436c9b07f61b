"""`preset: robust`: the paper's filter, with the stages that real radios need."""

from math import hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Belief, Csrukf, Forecast
from csrukf_ros.filtering.square_root import position_covariance
from csrukf_ros.tracking import prediction
from csrukf_ros.tracking.agility import Agility
from csrukf_ros.tracking.calibration import Calibration
from csrukf_ros.tracking.estimate import Estimate, LinkReport, State, Verdict, major_std
from csrukf_ros.tracking.events import SECOND, InitialPose, TagMount
from csrukf_ros.tracking.fix import Fix
from csrukf_ros.tracking.link import RECENT
from csrukf_ros.tracking.links import LinkTable, snapshot
from csrukf_ros.tracking.odometry import OdometrySample
from csrukf_ros.tracking.review import Review
from csrukf_ros.tracking.screening import Observation
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.startup import Startup
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.track import Track
from csrukf_ros.tracking.weighing import weigh

GAP = SECOND  # after this long without ranges, the belief may be too wide to update
OUTAGE = 3 * SECOND  # and after this long, the tag may be anywhere
WIDE = 10.0  # standard deviations of a LOS range
AGILITY_RANGE = (0.18, 3.0)
ODOMETRY_AGILITY_RANGE = (0.5, 100.0)
ALLOWED_BEND = 0.2  # range_std
CONTRADICTED_REVIEWS = 4


class RobustEstimator:
    def __init__(self, settings: Settings, notes: Tally) -> None:
        self.settings, self._notes = settings, notes
        self.filter = Csrukf(settings.eta_alpha, prediction.STATE_SIZE)
        self.mount = TagMount(0.0, 0.0)
        self.links = LinkTable(settings.range_std)
        self.calibration = Calibration()
        self._agility = Agility(*AGILITY_RANGE)
        self._odometry_agility = Agility(*ODOMETRY_AGILITY_RANGE)
        self._heard = self._used = 0
        self.restart()

    def restart(self) -> None:
        """Forget the pose, but not what was learnt of the radios."""
        self._track: Track | None = None
        self._coasting: Track | None = None
        self._guess: InitialPose | None = None
        self._startup: Startup | None = Startup()
        self._review = Review(self.links, self.calibration, None)
        self._before_guess: Track | None = None
        self.links.forget_verdicts()

    def guess(self, pose: InitialPose, odometry: OdometrySample | None) -> None:
        before = self._before_guess or self._track
        self.restart()
        self._guess, self._guess_odometry, self._before_guess = pose, odometry, before

    def step(
        self, stamp: int, observations: list[Observation], odometry: OdometrySample | None
    ) -> Estimate | None:
        """One epoch: predict, judge the links, update, project, and now and then review."""
        links = self.links.hear(stamp, observations)
        last = self._resume(stamp, odometry, len(observations))
        if last is None:
            return self._startup.rough_estimate(stamp) if self._startup else None
        settings, review = self.settings, self._review
        track = self._advance(last, stamp, odometry)
        forecast = self._forecast(track.belief, observations)
        innovations, stds, discs, reports, shortfalls = weigh(
            links, observations, forecast, self.links, self.calibration, settings
        )
        belief = self.filter.update(track.belief, forecast, np.array(innovations), np.array(stds))
        steered = last.is_steered_to(odometry)
        agility = self._odometry_agility if steered else self._agility
        if settings.stages.agility:
            correction = (belief.state - track.belief.state).tolist()[:2]
            agility.learn(correction, (stamp - last.stamp) / SECOND, review.clear_links)
        belief = self.filter.constrain(belief, discs)
        if shortfalls and review.clear_links < 3:
            # With no clear links to vouch for it, the position is likelier wrong than the ranges.
            belief = prediction.doubt_position(belief, min(shortfalls) / 3)
        self._track = track = Track(stamp, belief, odometry)
        if any(report.verdict <= Verdict.NLOS for report in reports):
            self._used = stamp
        if stamp >= review.due and (fix := review.run(track, steered, settings)):
            track = self._relocate(track, fix, agility)
        elif self._before_guess and not review.recovery.evidence:
            self._before_guess = None  # the ranges have borne the guess out
        return self._estimate(track, reports)

    def coast(self, odometry: OdometrySample) -> Estimate | None:
        """Follow odometry alone, on a copy, so that ranges that are merely delayed still fit."""
        last = self._coasting or self._track
        # Odometry that begins long after the last epoch is on another clock.
        if (
            last is None
            or not 0 < odometry.stamp - last.stamp < self.settings.lost_timeout * SECOND
        ):
            return None
        self._coasting = self._advance(last, odometry.stamp, odometry)
        return self._estimate(self._coasting, [])

    def _forecast(self, belief: Belief, observations: list[Observation]) -> Forecast:
        """The unscented forecast, from sigma points drawn in where they span too much arc.

        Far outside the anchors, every range bends alike across a wide belief. Taken one range at
        a time, that bend passes for noise, hides the bearing, and so widens the belief further.
        """
        height = self.settings.tag_height
        anchors = np.array([(each[0].x, each[0].y, each[0].z - height) for each in observations])
        xx, _, yy = position_covariance(belief.factor)
        bend = (xx + yy) / max(observations[0][1], 1.0)
        allowed = ALLOWED_BEND * self.settings.range_std
        if bend <= allowed or self._review.clear_links < 3:
            return self.filter.forecast(belief, anchors)
        shrink = allowed / bend
        mean, deviations = self.filter.forecast(Belief(belief[0], belief[1] * shrink), anchors)
        return Forecast(mean, deviations / shrink)

    def _resume(self, stamp: int, odometry: OdometrySample | None, heard: int) -> Track | None:
        """The track to continue from: the last one, a guess, or a fresh fix."""
        if self._coasting and self._coasting.stamp <= stamp:
            self._track = self._coasting
        self._coasting = None
        gap, self._heard = stamp - self._heard, stamp
        if self._guess:
            then = self._guess_odometry
            then = then if then and odometry and then.run == odometry.run else odometry
            self._track = Track.from_guess(stamp, self._guess, then, self.mount)
            self._guess = self._startup = None
            self._review.recovery.suspect()
            self._used = stamp
        elif self._track and gap > (GAP if heard < 3 else GAP // 2) and not self._startup:
            if gap > OUTAGE:
                self._review.recovery.suspect()
            if not self._track.is_steered_to(odometry):
                ahead = self._advance(self._track, stamp, odometry)
                width = major_std(*position_covariance(ahead.belief.factor))
                if width > WIDE * self.links.los_std(self.settings):
                    self._startup = Startup()
        if self._startup:
            recent = self.links.recent(stamp)
            self.links.learn_noise(recent, self.settings)
            std, height = self.links.los_std(self.settings), self.settings.tag_height
            ranges = snapshot(recent, stamp, height, std)
            fix = self._startup.attempt(stamp, ranges and self.calibration.corrected(ranges))
            if fix:
                self._start_from(fix, stamp, odometry)
        return self._track

    def _start_from(self, fix: Fix, stamp: int, odometry: OdometrySample | None) -> Track:
        self._track = Track.from_fix(stamp, fix, odometry, self._track)
        self._startup, self._used = None, stamp
        self._review = Review(self.links, self.calibration, fix)
        self.links.forget_verdicts()
        return self._track

    def _advance(self, track: Track, stamp: int, odometry: OdometrySample | None) -> Track:
        acceleration_std = self.settings.acceleration_std * self._agility.gain
        gain = self._odometry_agility.gain
        return track.advanced(stamp, odometry, self.mount, acceleration_std, gain)

    def _relocate(self, track: Track, fix: Fix, agility: Agility) -> Track:
        jump = hypot(*(fix.position - track.belief.state[:2]))
        self._notes.add("relocated", f"the ranges fit better {jump:.1f} m away")
        before, self._before_guess = self._before_guess, None
        self._track = self._start_from(fix, track.stamp, track.odometry)
        if before and before.is_steered_to(track.odometry):
            # A wrong guess must not cost the heading that was known before it.
            before = self._advance(before, track.stamp, track.odometry)
            if hypot(*(fix.position - before.belief.state[:2])) < WIDE * self.links.los_std(
                self.settings
            ):
                self._track = before
        elif self.settings.stages.agility:
            agility.startle()
        return self._track

    def _estimate(self, track: Track, reports: list[LinkReport]) -> Estimate:
        (stamp, belief, odometry), unseen = track, self._review.unseen
        (x, y, yaw), (xx, xy, yy), var_yaw = prediction.base_pose(belief, odometry, self.mount)
        xx, xy, yy = xx + unseen[0], xy + unseen[1], yy + unseen[2]
        if (
            major_std(xx, xy, yy) > self.settings.lost_std
            or stamp - self._used > self.settings.lost_timeout * SECOND
            or self._review.contradictions >= CONTRADICTED_REVIEWS
        ):
            state = State.LOST
        elif (
            self._review.clear_links < 3
            or self._review.mirror.in_doubt
            or self.calibration.doubt
            or stamp - self._used > RECENT
        ):
            state = State.DEGRADED
        else:
            state = State.TRACKING
        reported = odometry.reported if odometry else None
        return Estimate(stamp, state, x, y, xx, xy, yy, reports, yaw, var_yaw, reported)
