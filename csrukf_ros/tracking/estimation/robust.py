"""`preset: robust`: starts the Gaussian sum, gives it the ranges, and publishes what it says."""

from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate, LinkReport, Verdict, full_estimate, major_std
from csrukf_ros.tracking.estimation import births, publishing
from csrukf_ros.tracking.estimation.base_pose import base_pose
from csrukf_ros.tracking.estimation.calibration import learnt_figures
from csrukf_ros.tracking.estimation.dynamics import Dynamics
from csrukf_ros.tracking.estimation.estimator import Context, Estimator
from csrukf_ros.tracking.estimation.gaussian_sum import GaussianSum
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.publishing import Summary
from csrukf_ros.tracking.estimation.roster import Roster
from csrukf_ros.tracking.estimation.standing import Standing
from csrukf_ros.tracking.estimation.startup import Startup
from csrukf_ros.tracking.events import SECOND, InitialPose, InitialPose3D
from csrukf_ros.tracking.models.links import LinkTable
from csrukf_ros.tracking.models.radios import EXACT, RADIOS
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.models.site import SITE
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.models.table import by_column
from csrukf_ros.tracking.motion.sensors import Learnt
from csrukf_ros.tracking.settings import Settings


class RobustEstimator(Estimator):
    uses_odometry = True
    sigma_blocks = 1  # ranges and bounds are nonlinear in the position alone

    def __init__(self, settings: Settings, context: Context, rig: Rig) -> None:
        super().__init__(settings, context, rig)
        self._links = LinkTable()
        self._build()

    def _build(self) -> None:
        settings, context, rig = self.settings, self.context, self.rig
        at = Layout(settings.stages.calibration, settings.dimensions, rig)
        radios = by_column(RADIOS if settings.stages.calibration else EXACT)
        dynamics = Dynamics(at, context.motion, rig, settings)
        roster = Roster(at, radios, settings)
        self._parts = Parts(
            settings, at, radios, dynamics, roster, self.filter, self.side, context.atlas
        )
        self._sum = GaussianSum(self._parts, context.notes)

    def retune(self, settings: Settings, rig: Rig) -> None:
        super().retune(settings, rig)
        parts = self._parts
        parts.settings = parts.dynamics.settings = parts.roster.settings = settings
        parts.dynamics.rig = rig

    def restart(self) -> None:
        """Forget the pose, but not what was learnt of the radios."""
        self._summary: Summary | None = None
        self._reports: dict[str, LinkReport] = {}
        self._guess: tuple[InitialPose | InitialPose3D, OdometrySample | None] | None = None
        self._startup, self._standing = Startup(), Standing(self.settings.dimensions)

    def guess(self, pose: InitialPose | InitialPose3D) -> None:
        """The old tracks stay, so that a wrong guess costs nothing that they knew."""
        odometry = self.context.motion.odometry
        self._guess = pose, odometry.at(odometry.latest_stamp or 0, 0.0)

    def step(self, stamp: int, observations: list[Observation]) -> Estimate | None:
        parts, last = self._parts, self._summary
        noise = parts.roster.noise if self.settings.stages.frozen else None
        heard = self._links.hear(stamp, observations, noise)
        self._sum.admit(heard)
        if last and self._sum.gains and not (self._guess or self._sum.is_step_due(stamp)):
            summary = publishing.extrapolated(parts, last, stamp)
            reports = publishing.link_reports(parts, summary, heard, self._sum.revision)
            publishing.correct(parts, summary, heard, reports, self._sum.gains)
        elif new := self._filter(stamp):
            summary = new
            reports = publishing.link_reports(parts, summary, heard, self._sum.revision)
        else:
            return self._startup.rough_estimate(stamp, self.rig)
        self._summary = summary
        for k, link in enumerate(heard):
            if link.renewal.is_frozen:
                reports[k] = reports[k]._replace(verdict=Verdict.FROZEN, radius=0.0)
            elif not link.renewal.is_measurement:
                reports[k] = self._reports.get(link.name, reports[k])
            self._reports[link.name] = reports[k]
        self._standing.hear(stamp, heard, reports, summary.moment.odometry is not None)
        return self._estimate(summary, reports, heard[0].tag)

    def predict(self, stamp: int) -> Estimate | None:
        return self._estimate(self._sum.predict(stamp), []) if self._can_reach(stamp) else None

    def coast(self, stamp: int) -> Estimate | None:
        return self._estimate(self._sum.coast(stamp), []) if self._can_reach(stamp) else None

    def learnt(self) -> dict[str, float]:
        noises = {
            "range_noise": self._parts.roster.noise,
            "lasting_error": float(self._sum.revision.sites.dot(SITE.clear_std)),
        }
        calibration = learnt_figures(self._parts, self._sum.bank, self._sum.moment.frame_yaw)
        return noises | calibration | self.context.atlas.figures()

    def _can_reach(self, stamp: int) -> bool:
        # Odometry that begins long after the last epoch is on another clock.
        is_near = 0 < stamp - self._sum.latest_stamp < self.settings.lost_timeout * SECOND
        return bool(self._summary and is_near and not self._guess)

    def _filter(self, stamp: int) -> Summary | None:
        """Step the tracks that there are, and begin new ones at an initial pose or a first fix."""
        parts, tracks = self._parts, self._sum
        readings = self._links.pooled(stamp, parts.roster.noise)
        summary = self._summary and tracks.step(stamp, readings)
        if summary and tracks.seen:
            at, mean = parts.at, summary.mean
            bias = mean[at.gyro.start] if at.has_imu else 0.0
            learnt = Learnt(1 + mean[at.steering.start], bias, parts.roster.noise)
            if self.context.motion.check(
                stamp, summary.moment.odometry, self.rig.mount, tracks.seen, learnt
            ):
                known = list(parts.roster.numbers)
                self._build()
                self._parts.roster.noise = parts.roster.noise
                parts, tracks, self._summary = self._parts, self._sum, None
                tracks.admit(known)
                group, moment = parts.roster.usable(stamp), parts.dynamics.moment_at(stamp)
                born = births.at_start(parts, tracks.bank, moment, group, mean[at.position])
                return tracks.begin(moment, group, born, keeps_old=False)
        group = (self._guess or not summary) and parts.roster.usable(stamp)
        if not group:
            return summary
        moment = tracks.moment if summary else parts.dynamics.moment_at(stamp)
        if self._guess:
            born = births.at_guess(parts, tracks.bank, moment, group, *self._guess)
        elif fix := self._startup.attempt(
            stamp, births.latest_ranges(parts, tracks.bank, stamp, group)
        ):
            born = births.at_start(parts, tracks.bank, moment, group, fix.position)
        else:
            return None
        self._guess = None
        return tracks.begin(moment, group, born, keeps_old=bool(summary))

    def _estimate(self, summary: Summary, reports: list[LinkReport], tag: str = "") -> Estimate:
        moment = summary.moment
        pose, kinematics = base_pose(
            self._parts.at, summary.mean, summary.covariance, moment, self._parts.dynamics
        )
        covariance = kinematics.covariance
        covariance[[0, 1], [0, 1]] += self.context.atlas.path_std**2
        covariance[2, 2] += self.side.doubt(summary.mean.item(2))
        std = major_std(covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1))
        state = self._standing.state(moment.stamp, std, summary.has_rival, self.settings)
        reported = moment.odometry.reported if moment.odometry else None
        return full_estimate(moment.stamp, state, pose, kinematics, reports, reported, tag)
