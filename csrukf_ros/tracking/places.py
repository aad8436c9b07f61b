"""Fits a range offset and scale to the ranges heard at several places.

Each place's position is fitted afresh and eliminated, so only the ranges' disagreement with one
another counts. The filter's motion model, which can make anything look observable, has no say.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.fix import MAX_LINKS, Snapshot, link_costs, sight_lines

PRIOR_STDS = np.array([0.5, 0.05])  # offset (m) and scale
# A link's lasting error averages out only over different views of the anchors.
SPREAD_A_VIEW, MOST_VIEWS = 0.06, 8.0  # the track's spread as a share of the ranges, and a cap

# A position, and a row a link: the snapshot's columns, then 1, or 0 for padding.
Place = tuple[Array, Array]


def place(position: Array, snapshot: Snapshot) -> Place:
    count, table = len(snapshot.ranges), np.zeros((MAX_LINKS, 7))
    table[:, :3], table[:, 3:6] = snapshot.anchors[0], (1.0, 1.0, 0.5)
    table[:count] = np.column_stack([*snapshot, np.ones(count)])
    return position, table


class Fit(NamedTuple):
    cost: float
    terms: Array
    information: Array
    misfits: float  # links that are not LOS, at an average place


class Places:
    def __init__(self, places: Iterable[Place], lasting_std: float) -> None:
        self.lasting_std = lasting_std
        self.positions, tables = (np.array(part) for part in zip(*places, strict=True))
        self.tables = tables[:, : int(tables[..., 6].sum(1).max())]
        self.usual_range, self.usual_std = np.median(tables[tables[..., 6] > 0][:, 3:5], axis=0)
        # Medians, so that the filter's jumps between rival positions are not taken for travel.
        offsets = self.positions - np.median(self.positions, axis=0)
        views = (
            np.median(np.linalg.norm(offsets, axis=1)) / max(self.usual_range, 0.1) / SPREAD_A_VIEW
        )
        self.views = float(np.clip(views, 1.0, MOST_VIEWS))

    def refine(self, terms: Array, prior_stds: Array | None, trusting: bool = False) -> Fit:
        """Reweighted least squares over the positions and, given a prior, the terms.

        A `trusting` run begins by believing every range. It finds a large error, which the
        other would put down to NLOS.
        """
        positions, anchors = self.positions, self.tables[..., :3]
        ranges, stds, blocked, heard = np.moveaxis(self.tables[..., 3:], -1, 0)
        prior = np.diag((PRIOR_STDS if prior_stds is None else prior_stds) ** -2.0)
        repeats = max(len(positions) / self.views, 1.0)
        variances = stds**2 + self.lasting_std**2 * (repeats - 1)
        ridge = np.eye(2) * (1e-3 / variances.min())
        for widening in (30, 10, 4, 2, 1, 1, 1) if trusting else (1, 1, 1):
            distances, ux, uy = sight_lines(positions, anchors)
            residuals = ranges - (1 + terms[1]) * distances - terms[0]
            costs, los = link_costs(residuals, widening * stds, blocked)
            design = np.stack([ux, uy, np.ones_like(ux), distances, residuals], axis=-1)
            normal = (design * (heard * los / variances)[..., None]).swapaxes(1, 2) @ design
            gains = np.linalg.solve(normal[:, :2, :2] + ridge, normal[:, :2, 2:])
            reduced = (normal[:, 2:4, 2:] - normal[:, 2:4, :2] @ gains).sum(0)
            information = reduced[:, :2] + prior
            step = np.zeros(2)
            if prior_stds is not None:
                step = np.linalg.solve(information, reduced[:, 2] - prior @ terms)
            terms = np.clip(terms + step, -5 * PRIOR_STDS, 5 * PRIOR_STDS)
            positions = positions + gains[..., 2] - gains[..., :2] @ step
        cost = (heard * costs).sum() / repeats + terms @ prior @ terms / 2
        return Fit(float(cost), terms, information, float((heard * (1 - los)).sum(1).mean()))
