"""Finds which mistake in the anchors explains the ranges, if any does.

Every explanation is an account of the site, and all are weighed in one way: by the evidence of
their fit, times their prior. Innocent ones compete too. A mistake is named only if it beats all of
those, and leaves little but noise, since walls can imitate anything in part.
Walls cannot make ranges too short to meet, so then it need only fit most of them.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations, product
from math import log
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.diagnosis.evidence import Places
from csrukf_ros.tracking.diagnosis.impossible import often_cannot_meet
from csrukf_ros.tracking.diagnosis.site_fit import Account, Fit, first_misfit, fit
from csrukf_ros.tracking.models.radios import WORST_AS_SOLD, WORST_CALIBRATED, WORST_RAW
from csrukf_ros.tracking.settings import OFFSET_PREFIX

INNOCENT = WORST_CALIBRATED, WORST_AS_SOLD, WORST_RAW
RAW_READS_SHORT = -8.0  # nats against such a radio if ranges cannot meet, since it reads long
MISTAKE = -2.0  # the log prior of each kind
DECISIVE, ALIKE = 5.0, 3.0  # nats, over the innocent; and within which another is named too
SMOOTH = 1.3  # times the ranges' noise: the roughness that a mistake may leave
MAJORITY, NEARLY_ALL = 0.6, 0.9  # of the ranges
SHORTLIST = 3  # of each kind
LEAST_MOVE, LEAST_RISE = 0.5, 1.0  # m
LEVEL, USUAL_RISE = 0.3, 2.0  # m from the tag's height to the anchors'
SMALL_UNITS = 0.01, 0.001  # m
MIXED_UP = (
    "the ranges are often too short to meet anywhere, which walls cannot cause: check which "
    "anchor has which id, and their coordinates"
)


class Explanation(NamedTuple):
    """`describe` is empty if the fitted mistake is too small to matter."""

    kind: str
    account: Account
    describe: Callable[[Fit], str]


class _Weighed(NamedTuple):
    score: float
    kind: str
    text: str


def explain(places: Places, offsets: Mapping[str, float], dimensions: int) -> dict[str, str]:
    is_impossible = often_cannot_meet(places, dimensions)
    innocent = {radio: fit(places, Account(places.anchors, radio)) for radio in INNOCENT}
    scores = {radio: own.evidence + log(radio.weight) for radio, own in innocent.items()}
    if is_impossible:
        scores[WORST_RAW] += RAW_READS_SHORT
    has_spare_anchor = len(places.names) > 3  # with three, offsets can be made to fit anything
    kinds = []
    if has_spare_anchor:
        kinds += [_swaps(places), _moves(places), _offsets(places, offsets)]
    if dimensions == 2:
        kinds.append(_heights(places))
    weighed = [each for kind in kinds for each in _weigh(places, list(kind), is_impossible)]
    weighed.sort(reverse=True)
    if not weighed or weighed[0].score < max(scores.values()) + DECISIVE:
        most = max(own.fitting for own in innocent.values())
        is_innocent = has_spare_anchor and most >= NEARLY_ALL
        return {"mixed_up": MIXED_UP} if is_impossible and not is_innocent else {}
    best = weighed[0]
    if best.kind == "height":  # its rivals are only other starts of the same fit
        return {best.kind: best.text}
    alike = [each for each in weighed if each.kind == best.kind and each.score > best.score - ALIKE]
    return {best.kind: "; or else ".join(each.text for each in alike)}


def _weigh(
    places: Places, explanations: list[Explanation], is_impossible: bool
) -> Iterator[_Weighed]:
    """Those of one kind that fit. They share its prior."""
    for each in _shortlist(places, explanations):
        own = fit(places, each.account)
        is_smooth = own.roughness <= SMOOTH * places.std
        is_fit = is_smooth or (is_impossible and own.fitting >= MAJORITY)
        if is_fit and (text := each.describe(own)):
            yield _Weighed(own.evidence + MISTAKE - log(len(explanations)), each.kind, text)


def _shortlist(places: Places, explanations: list[Explanation]) -> list[Explanation]:
    if len(explanations) <= SHORTLIST + 1:  # four anchors: any three fit, so none can be ruled out
        return explanations
    return sorted(explanations, key=lambda each: first_misfit(places, each.account))[:SHORTLIST]


def _swaps(places: Places) -> Iterator[Explanation]:
    for first, second in combinations(range(len(places.names)), 2):
        anchors = places.anchors.copy()
        anchors[[first, second]] = anchors[[second, first]]
        if np.abs(_spacings(anchors) - _spacings(places.anchors)).max() < 2 * places.std:
            continue  # that only mirrors the site, so the ranges fit it no better and no worse
        text = f"anchors {places.names[first]} and {places.names[second]} seem to be swapped"
        yield Explanation("swapped", Account(anchors, WORST_AS_SOLD), partial(_always, text))


def _moves(places: Places) -> Iterator[Explanation]:
    def describe(index: int, own: Fit) -> str:
        x, y, _ = own.anchors[index]
        name = places.names[index]
        text = f"anchor {name} seems to be misplaced: its ranges fit x {x:.1f}, y {y:.1f}"
        return text if np.linalg.norm(own.anchors - places.anchors) >= LEAST_MOVE else ""

    for index in range(len(places.names)):
        account = Account(places.anchors, WORST_AS_SOLD, moved=index)
        yield Explanation("misplaced", account, partial(describe, index))


def _offsets(places: Places, offsets: Mapping[str, float]) -> Iterator[Explanation]:
    for index, name in enumerate(places.names):
        if abs(given := offsets.get(name, 0.0)) >= LEAST_MOVE:
            corrections = given * np.eye(len(places.names))[index]
            text = f"{OFFSET_PREFIX}{name} is wrong at {given:g} m: the ranges fit without it"
            account = Account(places.anchors, WORST_CALIBRATED, corrections=corrections)
            yield Explanation("misplaced", account, partial(_always, text))


def _heights(places: Places) -> Iterator[Explanation]:
    """If they seem to have been left out, to point down, or to be more than the ranges allow."""
    height = float(np.median(places.tracked[:, 2]))
    rises = places.anchors[:, 2] - height
    is_level = np.abs(rises).max() <= LEVEL
    given = "level with it" if is_level else f"{abs(rises.mean()):.1f} m from it"

    def describe(own: Fit) -> str:
        rise = abs(own.anchors[:, 2].mean() - height)
        text = (
            f"the anchors seem to be {rise:.1f} m above or below the tag, but are given {given}: "
            "set each anchor's height, and tag_height, in metres"
        )
        return text if abs(rise - abs(rises.mean())) >= LEAST_RISE else ""

    heights = places.anchors[:, 2]
    is_too_far = np.median(np.abs(rises)) > np.nanmedian(places.ranges)
    guesses = [heights - rises.mean() + USUAL_RISE] if is_level or is_too_far else []
    if is_too_far:
        guesses += [heights * unit for unit in SMALL_UNITS]
    if heights.mean() < -LEVEL:
        guesses.append(-heights)
    for guess, radio in product(guesses, (WORST_CALIBRATED, WORST_AS_SOLD)):
        anchors = np.column_stack([places.anchors[:, :2], guess])
        yield Explanation("height", Account(anchors, radio, has_free_height=True), describe)


def _spacings(anchors: Array) -> Array:
    return np.asarray(np.linalg.norm(anchors[:, None, :2] - anchors[:, :2], axis=2))


def _always(text: str, _: Fit) -> str:
    return text
