"""Which tracks go on."""

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.tracks.scores import Scores

MOST_RIVALS, LEAST_RIVAL_ODDS = 2, -14.0  # beside each kind of radio's best track; and nats
SAME, SAME_BLUR = 2.5, 0.1  # standard deviations, and m or rad, within which two tracks are one


def survivors(scores: Scores, bank: Bank, layout: Layout, champions: Index) -> Index:
    """Each kind of radio's best track, and a few rivals. The likeliest comes first."""
    totals = scores.by_track()
    order = np.argsort(-totals, kind="stable")
    is_champion = (order[:, None] == champions).any(axis=1)
    is_rival = ~is_champion & (totals[order] > totals.max() + LEAST_RIVAL_ODDS)
    if is_rival.any():
        radios, leaders = scores.radio[order], bank.taken(scores.leaders()).taken(order)
        is_same = _is_same(leaders, layout) & (radios == radios[:, None])
        is_rival &= ~np.tril(is_same, -1).any(axis=1)
    return np.asarray(order[is_champion | (is_rival & (is_rival.cumsum() <= MOST_RIVALS))])


def _is_same(leaders: Bank, layout: Layout) -> NDArray[np.bool_]:
    """For each pair of tracks, by their positions and headings."""
    pose = np.r_[layout.position, layout.heading]
    means = leaders.mean[:, pose]
    offsets = (means[:, None] - means)[..., None]
    blurred = leaders.covariance(pose) + SAME_BLUR**2 * np.eye(len(pose))
    is_inside = (offsets * np.linalg.solve(blurred, offsets)).sum(axis=(2, -1)) < SAME**2
    return np.asarray(is_inside & is_inside.T)  # or a vague track would swallow a sharp one
