"""A calibration from surveys and distances alone."""

from collections.abc import Sequence

import numpy as np

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.distances import Distance
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.site import remarks
from csrukf_ros.site.calibrated import Calibrated
from csrukf_ros.site.known.framing import moved_anchors
from csrukf_ros.site.known.radio import configured, placed_part
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.site.taping import taped


def without_a_drive(
    known: KnownSite,
    given: Configuration,
    distances: Sequence[Distance],
    turn: Rigid | None,
    warnings: list[str],
) -> Calibrated:
    """A `known` site has been turned already."""
    if not (distances or known.anchors):
        raise CsrukfError(
            "there is nothing to calibrate from: give a drive, --distances or --survey"
        )
    settings, anchors = configured(known, given)
    stds = {name: each.std for name, each in known.anchors.items()}
    lines = [f"Fitted to {len(distances)} distances between anchors, and to no drive."]
    if distances:
        found = taped(distances, anchors)
        anchors, stds, warnings = (
            anchors | found.anchors,
            found.stds | stds,
            warnings + found.warnings,
        )
        lines.append(f"The frame is {found.frame}.")
        if turn and not known.anchors:
            anchors = moved_anchors(anchors, turn)
        if not (turn or found.is_handed):
            lines.append(remarks.MAY_BE_MIRRORED)
    else:
        lines = ["Fitted to no drive: the anchors and the radios are those of the surveys."]
    if turn:
        lines.append(remarks.of_turn(turn))
    if lost := [name for name, at in anchors.items() if not is_placed(at)]:
        warnings = [*warnings, f"left out, since nothing places them: {listed(lost)}"]
    fitted = placed_part(Configuration(settings, anchors))
    for name, (x, y, z) in fitted.anchors.items():
        doubt = f" ± {stds[name]:.3f}" if stds.get(name) else ""
        lines.append(f"anchor {name}: x {x:.3f}{doubt}, y {y:.3f}{doubt}, z {z:.3f}")
    covariances = {name: std**2 * np.eye(2) for name, std in stds.items()}
    return Calibrated(fitted, known, {}, warnings, lines, covariances)
