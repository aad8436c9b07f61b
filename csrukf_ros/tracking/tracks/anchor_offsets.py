"""Each anchor's own offset, which is remembered while the anchor has no place in the state."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.tracks.scores import Scores


class AnchorOffsets:
    def __init__(self, radios: Radio) -> None:
        self._unknown = np.outer((0.0, 1.0), radios.anchor_offset)
        self._kept: dict[str, Array] = {}  # the mean and the deviation, by kind of radio

    def means(self, radio: int) -> dict[str, float]:
        return {anchor: kept.item(0, radio) for anchor, kept in self._kept.items()}

    def keep(self, anchor: str, bank: Bank, scores: Scores, entry: int) -> None:
        kept = self._unknown.copy()
        for track in np.argsort(scores.log_weight.max(axis=1)):  # each kind's likeliest is last
            leader = track, scores.log_weight[track].argmax()
            std = np.linalg.norm(bank.sqrt_covariance[leader][:, entry])
            kept[:, scores.radio[track]] = bank.mean[leader][entry], std
        self._kept[anchor] = kept

    def restore(self, anchor: str, bank: Bank, scores: Scores, entry: int) -> None:
        mean, std = self._kept.get(anchor, self._unknown)[:, scores.radio, None, None]
        bank.redraw(slice(entry, entry + 1), mean, std)
