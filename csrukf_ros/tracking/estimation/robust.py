"""`preset: robust`: starts the Gaussian sum, gives it the ranges, and publishes what it says."""

import numpy as np

from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import (
    Estimate,
    LinkReport,
    Pose,
    X,
    Y,
    Z,
    full_estimate,
    major_std,
)
from csrukf_ros.tracking.estimation.base_pose import base_pose
from csrukf_ros.tracking.estimation.estimator import Context, Estimator
from csrukf_ros.tracking.estimation.gaussian_sum import GaussianSum
from csrukf_ros.tracking.estimation.learnt import learnt_figures
from csrukf_ros.tracking.estimation.reports import Reporter, residuals_of
from csrukf_ros.tracking.estimation.standing import Standing
from csrukf_ros.tracking.estimation.startup import Startup
from csrukf_ros.tracking.estimation.summary import Summary
from csrukf_ros.tracking.events import SECOND, InitialPose3D
from csrukf_ros.tracking.links.link import Link, LinkTable
from csrukf_ros.tracking.links.noise import RangeNoise
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.motion.sensors import Learnt
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks.births import Guess

GATE = 4.0  # standard deviations, past which a range waits for the filter's next step


class RobustEstimator(Estimator):
    uses_odometry = True
    sigma_blocks = 1  # ranges and bounds are nonlinear in the position alone

    def __init__(self, settings: Settings, context: Context, rig: Rig) -> None:
        super().__init__(settings, context, rig)
        self._links, self._noise = LinkTable(), RangeNoise(settings.range_std)
        self._reporter = Reporter(settings.stages)
        self._sum = self._new_sum()

    def retune(self, settings: Settings, rig: Rig) -> None:
        super().retune(settings, rig)
        self._noise.retune(settings.range_std)
        self._sum.retune(settings, rig)

    def restart(self) -> None:
        """Forget the pose, but not what was learnt of the radios."""
        self._summary: Summary | None = None
        self._guess: Guess | None = None
        self._startup, self._standing = Startup(), Standing(self.settings.dimensions)

    def guess(self, pose: InitialPose3D) -> None:
        """The old tracks stay, so that a wrong guess costs nothing that they knew."""
        odometry = self.context.motion.odometry
        then = odometry.at(odometry.latest_stamp or 0, 0.0)
        self._guess = Guess(
            Pose(pose.x, pose.y, pose.yaw), pose.z, pose.position_std, pose.yaw_std, then
        )

    def step(self, stamp: int, observations: list[Observation]) -> Estimate | None:
        noise = self._noise.usual
        heard = self._links.hear(
            stamp, observations, noise if self.settings.stages.frozen else None
        )
        self._sum.admit(heard)
        if self._summary and not self._guess and not self._sum.is_step_due(stamp):
            summary, residuals = self._follow(self._summary, stamp, heard)
        elif filtered := self._filter(stamp):
            summary = filtered
            residuals = residuals_of(heard, summary, self._sum.layout, self._sum.roster.numbers)
        else:
            return self._startup.rough_estimate(stamp, self.rig)
        self._summary, numbers = summary, self._sum.roster.numbers
        blocked = [summary.blocked[numbers[link]] if link in numbers else 0.0 for link in heard]
        reports = self._reporter.reports(
            heard, residuals, blocked, self._sum.revision, self._noise.usual
        )
        self._standing.hear(stamp, heard, reports, summary.moment.odometry is not None)
        return self._estimate(summary, reports, heard[0].tag)

    def predict(self, stamp: int) -> Estimate | None:
        return self._estimate(self._sum.predict(stamp), []) if self._can_reach(stamp) else None

    def coast(self, stamp: int) -> Estimate | None:
        if stamp == self._sum.latest_stamp or not self._can_reach(stamp):
            return None
        return self._estimate(self._sum.coast(stamp), [])

    def learnt(self) -> dict[str, float]:
        figures = {"range_noise": self._noise.usual} | learnt_figures(self._sum)
        return figures | self.context.atlas.figures()

    def _new_sum(self) -> GaussianSum:
        return GaussianSum(
            self.settings, self.rig, self.context, self.filter, self.side, self._noise
        )

    def _can_reach(self, stamp: int) -> bool:
        # Odometry that begins long after the last epoch is on another clock.
        is_near = 0 <= stamp - self._sum.latest_stamp < self.settings.lost_timeout * SECOND
        return is_near and self._summary is not None and self._guess is None

    def _follow(self, last: Summary, stamp: int, heard: list[Link]) -> tuple[Summary, list[float]]:
        """Between the filter's steps: move the last mean, and correct it with the last gains."""
        layout, numbers, gains = self._sum.layout, self._sum.roster.numbers, self._sum.gains
        mean, moment = self._sum.motion.extrapolate(last.mean, last.moment, stamp)
        summary = last._replace(moment=moment, mean=mean)
        residuals = residuals_of(heard, summary, layout, numbers)
        gate, rows, innovations = GATE * self._noise.of_one_range, [], []
        for link, residual in zip(heard, residuals, strict=True):
            if link in gains and link.renewal.has_changed:
                innovation = residual - mean.item(layout.bias_of(numbers[link]))
                if abs(innovation) < gate:
                    rows.append(gains[link])
                    innovations.append(innovation)
        return summary._replace(mean=mean + np.dot(innovations, rows)), residuals

    def _filter(self, stamp: int) -> Summary | None:
        """Step the tracks that there are, and begin new ones at an initial pose or a first fix."""
        readings, summary = self._links.pooled(stamp, self._noise.present), None
        if self._summary:
            summary = self._sum.step(stamp, readings)
            if self._is_odometry_rescaled(summary):
                summary = self._begin_again(summary)
            if not self._guess:
                return summary
        group = self._sum.roster.usable(stamp)
        if group is None:
            return summary
        if self._guess:
            guess, self._guess = self._guess, None
            return self._sum.begin_at_guess(stamp, group, guess, keeps_old=summary is not None)
        fix = self._startup.attempt(stamp, self._sum.latest_ranges(stamp, group))
        return self._sum.begin_at_fix(stamp, group, fix.position) if fix else None

    def _is_odometry_rescaled(self, summary: Summary) -> bool:
        """Have the sensors of motion checked against this step's ranges."""
        layout, moment, sighting = self._sum.layout, summary.moment, self._sum.sighting
        if sighting is None:
            return False
        learnt = Learnt(
            turn_gain=1 + summary.mean.item(layout.steering.start),
            gyro_bias=summary.mean.item(layout.gyro.start) if layout.has_imu else 0.0,
            range_noise=self._noise.usual,
        )
        return self.context.motion.check(
            moment.stamp, moment.odometry, self.rig.mount, sighting, learnt
        )

    def _begin_again(self, summary: Summary) -> Summary:
        """All that the tracks have learnt, of the radios too, rested on the wrong odometry."""
        stamp, links, fresh = summary.moment.stamp, list(self._sum.roster.numbers), self._new_sum()
        fresh.admit(links)
        group = fresh.roster.usable(stamp)
        if group is None:
            return summary
        self._sum = fresh
        return fresh.begin_at_fix(stamp, group, summary.mean[fresh.layout.position])

    def _estimate(self, summary: Summary, reports: list[LinkReport], tag: str = "") -> Estimate:
        moment, site_variance = summary.moment, self.context.atlas.path_std**2
        if self._sum.headroom.is_limited:  # between the filter's steps, nothing else holds it
            mean = summary.mean.copy()
            mean[Z] = self._sum.headroom.nearest(mean[Z])
            summary = summary._replace(mean=mean)
        side_variance = self.side.doubt(summary.mean.item(Z))
        pose, kinematics = base_pose(
            summary, self._sum.layout, self._sum.motion, site_variance, side_variance
        )
        covariance = kinematics.covariance
        std = major_std(covariance.item(X, X), covariance.item(X, Y), covariance.item(Y, Y))
        state = self._standing.state(moment.stamp, std, summary.has_rival, self.settings)
        reported = moment.odometry.reported if moment.odometry else None
        return full_estimate(moment.stamp, state, pose, kinematics, reports, reported, tag)
