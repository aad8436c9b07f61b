"""Calibration without the tracker's trials and the report, which take most of its time."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.site import remarks
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.fitting import SiteFit, fit_site
from csrukf_ros.site.outcome import configuration_of, fates_of
from csrukf_ros.site.reference import reference_of
from csrukf_ros.tracking.tally import Tally


class Fitted(NamedTuple):
    """`anchors` are rows of x, y and z."""

    fit: SiteFit
    settings: NodeSettings
    anchors: np.ndarray
    warnings: str
    remarks: str


def truth_of(moments):
    stamps = np.array([moment.stamp for moment in moments])
    return Trajectory.in_order(stamps, np.array([moment.truth for moment in moments]))


def fitted(world, moments, guess=None, truth=None, **settings):
    """`guess` has a row for each of the world's anchors, and is exact by default."""
    rows = world.anchors.values() if guess is None else map(tuple, np.array(guess).tolist())
    given = Configuration(
        NodeSettings().with_values(settings), dict(zip(world.anchors, rows, strict=True))
    )
    recording = Recording(lambda _: (e for moment in moments for e in moment.events), lambda: truth)
    drive = Drive(recording, given, 0.0, Tally(), lambda _: None)
    reference = reference_of(drive, given.anchors)
    fit = fit_site([drive], [reference], given, lambda _: lambda _: None)
    fates = fates_of(fit, given.anchors)
    found = configuration_of(fit, fates, given, drive)
    warnings = (reference.flaws if reference else []) + remarks.warnings_of(fit, fates, given)
    said = remarks.of_fit(fit, fates, given, found, 0)
    anchors = np.array(list(found.anchors.values()))
    return Fitted(fit, found.settings, anchors, "\n".join(warnings), "\n".join(said))
