"""What a track says to the outside."""

from math import dist

from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate, LinkReport, Verdict, full_estimate, major_std
from csrukf_ros.tracking.estimation.base_pose import base_pose
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.side import Side
from csrukf_ros.tracking.estimation.track import Parts, Track
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.settings import Settings

# The covariance is widened by this factor, for what the model leaves out. It is set so that public
# recordings' ellipses hold the truth.
CAUTION = 1.8


def estimate_of(
    parts: Parts,
    track: Track,
    moment: Moment,
    reports: list[LinkReport],
    side: Side,
    settings: Settings,
) -> Estimate:
    pose, kinematics = base_pose(parts.at, moment, parts.dynamics)
    covariance, spread, size = kinematics.covariance, track.rivals.spread, parts.at.dimensions
    covariance[:size, :size] *= CAUTION
    if spread is not None:
        covariance[: len(spread), : len(spread)] += spread
    if size == 3:
        covariance[2, 2] += side.doubt(moment.belief.mean.item(2))
    std = major_std(covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1))
    state = track.standing.state(moment.stamp, std, spread is not None, settings)
    reported = moment.odometry.reported if moment.odometry else None
    return full_estimate(moment.stamp, state, pose, kinematics, reports, reported)


def completed_reports(
    observations: list[Observation], reports: list[LinkReport], track: Track, rig: Rig, gate: float
) -> list[LinkReport]:
    """One for each range of this epoch, though the update may have had more or fewer."""
    by_name, position = {report.anchor_id: report for report in reports}, track.position.tolist()
    for anchor, length, _, _, _, tag in observations:
        seen = rig.level_with(anchor[:3], tag, len(position))
        residual = length - dist([*position, 0.0][:3], seen)
        verdict = Verdict.SHORT if residual < -gate else Verdict(residual > gate)
        plain = LinkReport(anchor.name, length, residual, float(residual > gate), verdict)
        by_name.setdefault(anchor.name, plain)
    return [by_name[anchor.name] for anchor, *_ in observations]
