"""Turns a driver's ranges into observations of known anchors, and counts what it refuses."""

from math import isfinite
from operator import itemgetter

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.anchors import Anchor, AnchorMap
from csrukf_ros.tracking.events import AnchorId, Labels, RangeEpoch
from csrukf_ros.tracking.labels import LabelStore
from csrukf_ros.tracking.limits import MAX_RANGE, MAX_RANGES_PER_EPOCH
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

# Anchor, range, NLOS label, received minus first-path power (dB), standard deviation or zero.
# A plain tuple, since one is made for every range.
Observation = tuple[Anchor, float, float | None, float | None, float]
_ANCHOR = itemgetter(0)


class Screen:
    def __init__(self, anchors: AnchorMap, drops: Tally) -> None:
        self._anchors, self._drops = anchors, drops
        self._labels: LabelStore | None = None
        self._heard_at: dict[str, int] = {}

    def add_labels(self, labels: Labels) -> None:
        if self._too_many(len(labels.links)):
            return
        self._labels = self._labels or LabelStore()
        for anchor_id, probability in labels.links:
            anchor = self._find(anchor_id, "unknown_label")
            if anchor and self._is_probability(probability, anchor):
                self._labels.add(anchor.name, labels.source, labels.stamp, probability)

    def forget_stamps(self) -> None:
        """Time has started afresh."""
        self._heard_at.clear()

    def observations(self, epoch: RangeEpoch, settings: Settings) -> list[Observation]:
        stamp, ranges, _ = epoch
        if self._too_many(len(ranges)):
            return []
        offset, scale, heard_at = settings.range_offset, settings.range_scale, self._heard_at
        kept: list[Observation] = []
        for anchor_id, length, label, rx_power, fp_power, std in ranges:
            anchor = self._find(anchor_id, "unknown_anchor")
            if anchor is None:
                continue
            name = anchor.name
            if not 0.0 < length <= MAX_RANGE:
                explanation = f"anchor {name} reported {length:g} m, outside 0 to {MAX_RANGE:g} m"
                self._drops.add("impossible_range", explanation)
                continue
            if heard_at.get(name) == stamp:
                self._drops.add("duplicate", f"anchor {name} was reported twice with one stamp")
                continue
            heard_at[name] = stamp
            if label is not None and not self._is_probability(label, anchor):
                label = None
            if self._labels:
                published = self._labels.at(name, stamp, settings.nlos_timeout)
                if published is not None:
                    label = max(published, label or 0.0)
            has_powers = rx_power and fp_power and isfinite(rx_power - fp_power)
            gap = rx_power - fp_power if has_powers else None
            std = std if 1e-4 <= std <= 1e4 else 0.0
            kept.append((anchor, (length - offset) / scale, label, gap, std))
        kept.sort(key=_ANCHOR)  # so that the order in a message or file cannot reach the result
        return kept

    def _find(self, anchor_id: AnchorId, cause: str) -> Anchor | None:
        try:
            return self._anchors.find(anchor_id)
        except CsrukfError as error:
            self._drops.add(
                cause, f"in a label, {error}" if cause == "unknown_label" else str(error)
            )
            return None

    def _is_probability(self, label: float, anchor: Anchor) -> bool:
        if 0.0 <= label <= 1.0:
            return True
        self._drops.add("bad_label", f"anchor {anchor.name} has label {label:g}, outside 0 to 1")
        return False

    def _too_many(self, count: int) -> bool:
        if count > MAX_RANGES_PER_EPOCH:
            explanation = f"a message has {count} entries; the limit is {MAX_RANGES_PER_EPOCH}"
            self._drops.add("oversized", explanation)
        return count > MAX_RANGES_PER_EPOCH
