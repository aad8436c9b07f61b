"""Each link's lasting error by place, from a drive of known positions."""

from collections.abc import Sequence

import numpy as np

from csrukf_ros.evaluation.calibration.drive import Drive
from csrukf_ros.evaluation.calibration.range_fit import MEDIAN_ABS
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.events import Survey, SurveyedLink

CELL = 0.25  # m


def survey_of(drive: Drive, names: Sequence[str], values: Array) -> Survey:
    """`values` are as for `RangeFit`."""
    links, (offset, scale, _) = {}, values[-3:]
    for index in np.unique(drive.anchors).tolist():
        own, (x, y, z, own_offset) = drive.where(drive.anchors == index), values[4 * index :][:4]
        distances = np.linalg.norm(own.tags - (x, y, z), axis=1)
        table = _by_cell(own.tags, own.ranges - distances)
        clear = float(offset + own_offset + (scale - 1) * np.median(distances))
        anchor = float(x), float(y), float(z)
        links[names[index]] = SurveyedLink(anchor, table[:, :3], table[:, 3], table[:, 4], clear)
    return Survey(links)


def _by_cell(tags: Array, excesses: Array) -> Array:
    """Rows of x, y, z, the median excess, which no spike moves, and that median's doubt."""
    cells = np.unique(np.floor(tags / CELL), axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((excesses, cells))
    counts = np.bincount(cells)
    firsts, ordered = counts.cumsum() - counts, excesses[order]
    # Of two, the shorter: a spike is never short.
    medians = ordered[firsts + (counts - 1) // 2]
    noise = np.median(np.abs(np.diff(excesses))) / MEDIAN_ABS / 2**0.5 if len(tags) > 1 else 0.0
    quartiles = ordered[firsts + 3 * (counts - 1) // 4] - ordered[firsts + (counts - 1) // 4]
    lasting = np.maximum((quartiles / (2 * MEDIAN_ABS)) ** 2 - noise**2, 0.0)
    places = np.column_stack([np.bincount(cells, axis) for axis in tags.T]) / counts[:, None]
    return np.column_stack(
        [places, medians, np.sqrt(np.minimum(lasting, 0.3**2) + noise**2 / counts)]
    )
