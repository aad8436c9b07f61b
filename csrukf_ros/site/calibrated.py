"""What a calibration gives."""

from collections.abc import Mapping
from math import nan
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site.checking import Trial
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.outcome import Fate
from csrukf_ros.site.starting import Frame
from csrukf_ros.tracking.events import OccupancyMap, Survey


class Calibrated(NamedTuple):
    """`warnings` and `remarks` head the parameter file.

    `before` has the anchors as they were given, if that was in this frame. `measured` is these
    drives' survey, even if it is left out. `path` is the first drive's.
    """

    fitted: Configuration
    site: KnownSite
    before: Anchors
    warnings: list[str]
    remarks: list[str]
    covariances: Mapping[str, Array]  # of each anchor's x and y
    expected: float = nan  # m, on a later drive
    measured: Survey = Survey({})
    trials: Mapping[str, Trial] = MappingProxyType({})
    path: Trajectory | None = None
    grid: OccupancyMap | None = None

    @property
    def has_survey(self) -> bool:
        """Even one with no places has something to say, if the path was in doubt."""
        return self.site.is_surveyed or self.site.path_std > 0


def covariances_of(fit: SiteFit, fates: Mapping[str, Fate]) -> dict[str, Array]:
    """With the deviations that are reported, and the fit's correlation."""
    covariances = {}
    for index, (name, fate) in enumerate(fates.items()):
        if fate is Fate.FITTED:
            (xx, xy), (_, yy) = fit.solution.covariance(fit.problem.layout.anchors[index, :2])
            is_alike = xx * yy > 0 and fit.frame is not Frame.LAYOUT  # or the axes are others
            correlation = xy / np.sqrt(xx * yy) if is_alike else 0.0
            stds = fit.anchor_stds[index]
            covariances[name] = np.outer(stds, stds) * [[1, correlation], [correlation, 1]]
    return covariances
