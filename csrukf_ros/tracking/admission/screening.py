"""Turns a driver's ranges into observations of known anchors, and counts what it refuses."""

from collections.abc import Mapping, Sequence
from itertools import groupby, zip_longest
from math import isfinite
from operator import attrgetter
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.admission.anchors import Anchor, AnchorMap
from csrukf_ros.tracking.admission.labels import LabelStore
from csrukf_ros.tracking.events import AnchorId, Labels, Range, RangeEpoch, TagRange
from csrukf_ros.tracking.limits import MAX_RANGE, MAX_RANGES_PER_EPOCH
from csrukf_ros.tracking.models.ranges import distance_at, range_at
from csrukf_ros.tracking.models.rig import SOLE_TAG
from csrukf_ros.tracking.settings import OFFSET_PREFIX, Settings
from csrukf_ros.tracking.tally import Tally

LEAST_CORRECTED = -1.0  # m; right under an anchor, noise can take a range a little below zero
LEAST_STD, LARGEST_STD = 1e-4, 1e4  # m; a driver's figure outside these is taken as not given
_ANCHOR, _TAG, _LINK = attrgetter("anchor"), attrgetter("tag"), attrgetter("tag", "anchor")


class Observation(NamedTuple):
    anchor: Anchor
    range: float  # with the user's offsets and scale taken out
    label: float | None  # the chance of NLOS
    power_gap: float | None  # received minus first-path power, in dB
    std: float  # the driver's, or zero
    tag: str


def offsets_by_name(anchors: AnchorMap, offsets: Mapping[str, float]) -> dict[str, float]:
    """`range_offsets`, whose ids may be spelt in any way that a driver's may."""
    named: dict[str, float] = {}
    for anchor_id, offset in offsets.items():
        try:
            name = anchors.find(anchor_id).name
        except CsrukfError as error:
            raise CsrukfError(f"{OFFSET_PREFIX}{anchor_id}: {error}") from None
        if named.setdefault(name, offset) != offset:
            raise CsrukfError(f"{OFFSET_PREFIX}{anchor_id}: anchor {name} has two offsets")
    return named


def rounds(observations: list[Observation]) -> list[list[Observation]]:
    """A driver may give several epochs one stamp. Each round has one tag, and no anchor twice."""
    if observations and observations[0].tag != observations[-1].tag:
        by_tag = [rounds(list(own)) for _, own in groupby(observations, _TAG)]
        # In turns, as their own messages would come.
        return [each for turn in zip_longest(*by_tag) for each in turn if each]
    if len(set(map(_ANCHOR, observations))) == len(observations):
        return [observations] if observations else []
    by_anchor = [list(group) for _, group in groupby(observations, _ANCHOR)]
    return [[each for each in row if each] for row in zip_longest(*by_anchor)]


class Screen:
    def __init__(self, anchors: AnchorMap, drops: Tally, offsets: Mapping[str, float]) -> None:
        self._anchors, self._drops = anchors, drops
        self.set_offsets(offsets_by_name(anchors, offsets))
        self._labels = LabelStore()
        self._tags: AnchorMap | None = None
        self.heard_anchors: set[str] = set()  # with a usable range
        # By tag and anchor: the latest stamp, and its ranges.
        self._heard: dict[tuple[str, str], tuple[int, list[float]]] = {}

    def set_offsets(self, offsets: Mapping[str, float]) -> None:
        """By the anchors' own names."""
        self._offsets = offsets

    def as_reported(self, observation: Observation, settings: Settings) -> float:
        """Its range, with the user's offsets and scale in it again."""
        offset = settings.range_offset + self._offsets.get(observation.anchor.name, 0.0)
        return float(range_at(observation.range, settings.range_scale, offset))

    def add_labels(self, labels: Labels) -> None:
        if self._too_many(len(labels.links)):
            return
        for anchor_id, probability in labels.links:
            anchor = self._find(anchor_id, "unknown_label")
            if anchor and self._is_probability(probability, anchor):
                self._labels.add(anchor.name, labels.source, labels.stamp, probability)

    def expect_tags(self, names: Sequence[str]) -> None:
        """With none, every range is the one tag's."""
        self._tags = AnchorMap(dict.fromkeys(names, (0.0, 0.0)), "tag") if names else None

    def forget_stamps(self) -> None:
        """Time has started afresh."""
        self._heard.clear()

    def observations(self, epoch: RangeEpoch, settings: Settings) -> list[Observation]:
        if self._too_many(len(epoch.ranges)):
            return []
        kept = [self._observation(epoch.stamp, each, settings) for each in epoch.ranges]
        # So that the order in a message or a file cannot reach the result.
        return sorted(filter(None, kept), key=_LINK)

    def _observation(
        self, stamp: int, given: Range | TagRange, settings: Settings
    ) -> Observation | None:
        anchor_id, length, label, rx_power, fp_power, std = given[:6]
        anchor = self._find(anchor_id, "unknown_anchor")
        tag = self._tag_of(given, self._tags) if self._tags else SOLE_TAG
        if anchor is None or tag is None:
            return None
        name = anchor.name
        corrected = self._corrected(name, length, settings)
        if corrected is None or self._is_duplicate(stamp, tag, name, length):
            return None
        self.heard_anchors.add(name)
        if label is not None and not self._is_probability(label, anchor):
            label = None
        if (published := self._labels.at(name, stamp, settings.nlos_timeout)) is not None:
            label = max(published, label or 0.0)
        has_powers = rx_power and fp_power and isfinite(rx_power - fp_power)
        gap = rx_power - fp_power if has_powers else None
        if not LEAST_STD <= std <= LARGEST_STD:
            std = 0.0
        return Observation(anchor, corrected, label, gap, std, tag)

    def _corrected(self, name: str, length: float, settings: Settings) -> float | None:
        offset = settings.range_offset + self._offsets.get(name, 0.0)
        corrected: float = distance_at(length, settings.range_scale, offset)
        # Drivers send zero for no range, whatever the offset is.
        if length == 0.0 or not (max(length, corrected) > 0.0 and corrected <= MAX_RANGE):
            explanation = f"anchor {name} reported {length:g} m, outside 0 to {MAX_RANGE:g} m"
            if length < 0.0:
                explanation += "; if all are negative, undo the antenna delay with range_offset"
            self._drops.add("impossible_range", explanation)
            return None
        if corrected < LEAST_CORRECTED:
            self._drops.add(
                "bad_offset",
                f"anchor {name} reported {length:g} m, which its offsets make {corrected:g} m: "
                f"check range_offset and {OFFSET_PREFIX}{name}, which are in metres",
            )
            return None
        return corrected

    def _is_duplicate(self, stamp: int, tag: str, name: str, length: float) -> bool:
        last_stamp, lengths = self._heard.get((tag, name), (None, []))
        if last_stamp != stamp:
            self._heard[tag, name] = stamp, [length]
        elif length in lengths:
            self._drops.add("duplicate", f"anchor {name} reported one range twice at one stamp")
            return True
        else:
            self._heard[tag, name] = stamp, [*lengths[-MAX_RANGES_PER_EPOCH:], length]
        return False

    def _find(self, anchor_id: AnchorId, cause: str) -> Anchor | None:
        try:
            return self._anchors.find(anchor_id)
        except CsrukfError as error:
            self._drops.add(
                cause, f"in a label, {error}" if cause == "unknown_label" else str(error)
            )
            return None

    def _tag_of(self, given: Range | TagRange, tags: AnchorMap) -> str | None:
        tag_id, is_sole = getattr(given, "tag_id", ""), len(tags.by_name) == 1
        try:
            if tag_id == "" and not is_sole:
                raise CsrukfError(
                    f"a range does not say which of the tags {', '.join(tags.by_name)} it is from: "
                    "set input.tag_id or input.tag_ids, or name the tags after their frames"
                )
            name = SOLE_TAG if tag_id == "" else tags.find(tag_id).name
        except CsrukfError as error:
            self._drops.add("unknown_tag", str(error))
            return None
        return SOLE_TAG if is_sole else name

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
