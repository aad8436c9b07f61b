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
from csrukf_ros.tracking.fix import Fix, Snapshot
from csrukf_ros.tracking.geometry import Mirror, lasting_shortfall
from csrukf_ros.tracking.limits import MAX_STAMP
from csrukf_ros.tracking.link import Link
from csrukf_ros.tracking.links import LASTING_ALLOWED, LinkTable, snapshot
from csrukf_ros.tracking.odometry import OdometrySample
from csrukf_ros.tracking.recovery import Recovery
from csrukf_ros.tracking.screening import Observation
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.startup import Startup
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.track import Track
from csrukf_ros.tracking.weighing import weigh

REVIEW_INTERVAL = SECOND // 4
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
        self._begin_review(None)

    def guess(self, pose: InitialPose, odometry: OdometrySample | None) -> None:
        self.restart()
        self._guess, self._guess_odometry = pose, odometry

    def step(
        self, stamp: int, observations: list[Observation], odometry: OdometrySample | None
    ) -> Estimate | None:
        """One epoch: predict, judge the links, update, project, and now and then review."""
        links = self.links.hear(stamp, observations)
        last = self._resume(stamp, odometry)
        if last is None:
            return self._startup.rough_estimate(stamp) if self._startup else None
        track = self._advance(last, stamp, odometry)
        forecast = self._forecast(track.belief, observations)
        innovations, stds, discs, reports, shortfalls = weigh(
            links, observations, forecast, self.links, self.calibration, self.settings
        )
        belief = self.filter.update(track.belief, forecast, np.array(innovations), np.array(stds))
        steered = last.is_steered_to(odometry)
        if self.settings.stages.agility:
            dx, dy = (belief.state - track.belief.state).tolist()[:2]
            agility = self._odometry_agility if steered else self._agility
            if self._clear_links >= 2:
                agility.learn(dx, dy, (stamp - last.stamp) / SECOND)
            else:
                agility.relax((stamp - last.stamp) / SECOND)
        belief = self.filter.constrain(belief, discs)
        if shortfalls and self._clear_links < 3:
            # With no clear links to vouch for it, the position is likelier wrong than the ranges.
            belief = prediction.doubt_position(belief, min(shortfalls) / 3)
        self._track = Track(stamp, belief, odometry)
        if any(report.verdict <= Verdict.NLOS for report in reports):
            self._used = stamp
        if stamp - self._reviewed >= REVIEW_INTERVAL:
            self._review(self._track, steered)
        return self._estimate(self._track, reports)

    def coast(self, odometry: OdometrySample) -> Estimate | None:
        """Follow odometry alone, on a copy, so that ranges that are merely delayed still fit."""
        last = self._coasting or self._track
        if last is None or odometry.stamp <= last.stamp:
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
        if bend <= allowed or self._clear_links < 3:
            return self.filter.forecast(belief, anchors)
        shrink = allowed / bend
        mean, deviations = self.filter.forecast(Belief(belief[0], belief[1] * shrink), anchors)
        return Forecast(mean, deviations / shrink)

    def _resume(self, stamp: int, odometry: OdometrySample | None) -> Track | None:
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
            self._recovery.suspect()
            self._used = stamp
        elif self._track and gap > GAP and not self._startup:
            if gap > OUTAGE:
                self._recovery.suspect()
            ahead = self._advance(self._track, stamp, odometry)
            width = major_std(*position_covariance(ahead.belief.factor))
            if width > WIDE * self._los_std() and not self._track.is_steered_to(odometry):
                self._startup = Startup()
        if self._startup:
            recent = self.links.recent(stamp)
            self._learn_noise(recent)
            ranges = self._snapshot(recent, stamp, None)
            fix = self._startup.attempt(stamp, ranges and self.calibration.corrected(ranges))
            if fix:
                self._start_from(fix, stamp, odometry)
        return self._track

    def _start_from(self, fix: Fix, stamp: int, odometry: OdometrySample | None) -> None:
        self._track = Track.from_fix(stamp, fix, odometry, self._track)
        self._startup, self._used = None, stamp
        self._begin_review(fix)
        self.links.forget_verdicts()

    def _begin_review(self, start: Fix | None) -> None:
        self._recovery, self._mirror = Recovery(start), Mirror(bool(start and start.ambiguous))
        self._unseen = 0.0, 0.0, 0.0
        self._clear_links = self._contradicted = 0
        self._reviewed = -MAX_STAMP

    def _advance(self, track: Track, stamp: int, odometry: OdometrySample | None) -> Track:
        acceleration_std = self.settings.acceleration_std * self._agility.gain
        gain = self._odometry_agility.gain
        return track.advanced(stamp, odometry, self.mount, acceleration_std, gain)

    def _review(self, track: Track, steered: bool) -> None:
        """The slow work, a few times a second: noise, calibration, recovery and geometry."""
        stages, self._reviewed = self.settings.stages, track.stamp
        recent = self.links.recent(track.stamp)
        clear = [link for link in recent if link.verdict is Verdict.LOS]
        self._learn_noise(recent)
        if stages.noise:
            self.links.learn_lasting(clear, self.settings.range_std)
        position, los_std = track.belief.state[:2], self._los_std()
        disagreement = clear != recent or any(abs(k.residual) > 2.5 * los_std for k in clear)
        x, y = position.tolist()
        self._clear_links = len(clear)
        short = sum(link.verdict is Verdict.SHORT for link in recent)
        self._contradicted = self._contradicted + 1 if short and len(clear) < 3 else 0

        own = position_covariance(track.belief.factor)
        lasting = lasting_shortfall(x, y, own, clear, self.links.lasting**2)
        mirror = self._mirror.covariance(x, y, own, recent, los_std, steered)
        if self._recovery.scatter is not None and not self._mirror.in_doubt:
            (xx, xy), (_, yy) = self._recovery.scatter.tolist()
            mirror = xx, xy, yy
        self._unseen = lasting[0] + mirror[0], lasting[1] + mirror[1], lasting[2] + mirror[2]

        calibrating = stages.calibration and self.calibration.wants(x, y, los_std, disagreement)
        checking = stages.recovery and disagreement
        ranges = self._snapshot(recent, track.stamp, track) if calibrating or checking else None
        if ranges and calibrating:
            self.calibration.add(position, ranges, LASTING_ALLOWED * self.settings.range_std)
        if ranges and checking:
            reach = 2.0 + hypot(*track.belief.state[2:4])
            ranges = self.calibration.corrected(ranges)
            if fix := self._recovery.check(position, ranges, reach, self._contradicted > 1):
                jump = hypot(*(fix.position - position))
                self._notes.add("relocated", f"the ranges fit better {jump:.1f} m away")
                if stages.agility:
                    (self._odometry_agility if steered else self._agility).startle()
                self._start_from(fix, track.stamp, track.odometry)
        else:
            self._recovery.reassure()

    def _learn_noise(self, recent: list[Link]) -> None:
        if self.settings.stages.noise:
            self.links.learn_noise(recent, self.settings.range_std)
        else:
            self.links.noise = self.settings.range_std

    def _los_std(self) -> float:
        return self.links.los_std(self.settings.range_std)

    def _snapshot(self, recent: list[Link], stamp: int, track: Track | None) -> Snapshot | None:
        vx, vy = track.belief.state[2:4].tolist() if track else (0.0, 0.0)
        return snapshot(recent, stamp, self.settings.tag_height, self._los_std(), (vx, vy))

    def _estimate(self, track: Track, reports: list[LinkReport]) -> Estimate:
        stamp, belief, odometry = track
        (x, y, yaw), (xx, xy, yy), var_yaw = prediction.base_pose(belief, odometry, self.mount)
        xx, xy, yy = xx + self._unseen[0], xy + self._unseen[1], yy + self._unseen[2]
        if (
            major_std(xx, xy, yy) > self.settings.lost_std
            or stamp - self._used > self.settings.lost_timeout * SECOND
            or self._contradicted >= CONTRADICTED_REVIEWS
        ):
            state = State.LOST
        elif self._clear_links < 3 or self._mirror.in_doubt or not reports:
            state = State.DEGRADED
        else:
            state = State.TRACKING
        reported = odometry.reported if odometry else None
        return Estimate(stamp, state, x, y, xx, xy, yy, reports, yaw, var_yaw, reported)
