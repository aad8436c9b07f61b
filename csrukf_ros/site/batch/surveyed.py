"""An earlier survey as a measurement: at a place that it knows, a range is as it was then."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.site.batch.excess import excess_of
from csrukf_ros.site.batch.factor import Factor, heavy_tailed
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.readings import Readings
from csrukf_ros.site.batch.unknowns import OWN_OFFSET, Unknowns

OLD_GROUND = 0.95  # the survey's support, from which a place has nothing new to say of the site
LOOK_LENGTH = 0.5  # m of the path that are one look at the survey
AT_REST = 0.05  # the share of a look that a reading is, even if the tag has not moved


class Surveyed(NamedTuple):
    """By reading: the raw range's excess over the distance, its deviation, and its support.

    The distances are from the `anchors`, a row each, as they were surveyed.
    """

    excesses: Array
    stds: Array
    supports: Array
    anchors: Array

    @property
    def novelty(self) -> Array:
        """By reading, how much of its evidence of the site has not been counted already."""
        return np.asarray(np.maximum(1 - self.supports / OLD_GROUND, 0.0))


def by_survey(
    layout: Unknowns,
    values: Array,
    knots: Knots,
    readings: Readings,
    mounts: Array,
    surveyed: Surveyed,
    distance: Array,
    white: Array,
) -> Factor:
    """It measures the path and the tags' offsets. A raw range says nothing of the other terms."""
    of_site = np.append(layout.anchors, [layout.offset, layout.scale])
    as_surveyed, is_measured = values.copy(), np.ones(layout.size)
    as_surveyed[of_site] = is_measured[of_site] = 0.0
    as_surveyed[layout.anchors[:, :OWN_OFFSET]] = surveyed.anchors
    excess = excess_of(layout, as_surveyed, knots, readings, mounts)
    metres = np.abs(np.diff(distance, prepend=distance[0]))
    looks = np.minimum(AT_REST + metres / LOOK_LENGTH, 1.0)
    return heavy_tailed(
        excess.jacobian @ sparse.diags(is_measured),
        excess.values - surveyed.excesses,
        surveyed.stds**2 + white,
        looks * surveyed.supports,
    )
