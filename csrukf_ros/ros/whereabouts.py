"""The latest pose and the links in view, as the log and `diagnostics` give them."""

from collections.abc import Sequence
from math import degrees, sqrt

from csrukf_ros.tracking.estimate import (
    UNKNOWN_YAW_VARIANCE,
    Estimate,
    Verdict,
    kinematics_of,
    major_std,
)


def as_values(estimate: Estimate, in_view: Sequence[Verdict]) -> dict[str, str]:
    values = {f"{axis} (m)": f"{value:.3f}" for axis, value in _position(estimate).items()}
    values["position std (m)"] = f"{_position_std(estimate):.3f}"
    if estimate.var_yaw < UNKNOWN_YAW_VARIANCE:
        values["yaw (deg)"] = f"{degrees(estimate.yaw):.1f}"
        values["yaw std (deg)"] = f"{degrees(sqrt(estimate.var_yaw)):.1f}"
    values["links in view"] = str(len(in_view))
    values["clear links"] = str(in_view.count(Verdict.LOS))
    return values


def as_text(estimate: Estimate, in_view: Sequence[Verdict]) -> str:
    position = ", ".join(f"{axis} {value:.2f}" for axis, value in _position(estimate).items())
    yaw = "unknown"
    if estimate.var_yaw < UNKNOWN_YAW_VARIANCE:
        yaw = f"{degrees(estimate.yaw):.0f}° ± {degrees(sqrt(estimate.var_yaw)):.0f}°"
    return (
        f"{position} ± {_position_std(estimate):.2f} m, yaw {yaw}; "
        f"{len(in_view)} links in view, {in_view.count(Verdict.LOS)} clear"
    )


def _position(estimate: Estimate) -> dict[str, float]:
    kinematics = kinematics_of(estimate)
    position = {"x": estimate.x, "y": estimate.y}
    if kinematics.dimensions == 3:
        position["z"] = kinematics.z
    return position


def _position_std(estimate: Estimate) -> float:
    return major_std(estimate.var_x, estimate.cov_xy, estimate.var_y)
