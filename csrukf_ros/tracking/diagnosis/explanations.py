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
from csrukf_ros.tracking.diagnosis.site_fit import Account, Fit, Radios, first_misfit, fit
from csrukf_ros.tracking.settings import OFFSET_PREFIX

CALIBRATED = Radios(shared=0.1, own=0.05, scale=0.005)
CHEAP = Radios(shared=0.4, own=0.2, scale=0.03)
SINGLE_SIDED = Radios(shared=1.5, own=1.0, scale=0.03)
INNOCENT = {CALIBRATED: 0.0, CHEAP: -1.0, SINGLE_SIDED: -4.0}  # and their log priors
READS_SHORT = {SINGLE_SIDED: -12.0}  # its log prior if ranges cannot meet: such radios read long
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


def explain(places: Places, offsets: Mapping[str, float], dimensions: int) -> dict[str, str]:
    is_impossible = often_cannot_meet(places, dimensions)
    innocent = {radios: fit(places, Account(places.anchors, radios)) for radios in INNOCENT}
    priors = INNOCENT | (READS_SHORT if is_impossible else {})
    to_beat = max(own.evidence + priors[radios] for radios, own in innocent.items())
    kinds = [_swaps(places), _moves(places), _offsets(places, offsets)] * (len(places.names) > 3)
    weighed = []
    for explanations in map(list, [*kinds, _heights(places) if dimensions == 2 else ()]):
        for each in _shortlist(places, explanations):
            own = fit(places, each.account)
            is_smooth = own.roughness <= SMOOTH * places.std
            is_fit = is_smooth or (is_impossible and own.fitting >= MAJORITY)
            if is_fit and (text := each.describe(own)):
                score = own.evidence + MISTAKE - log(len(explanations))
                weighed.append((score, each.kind, text))
    best, kind, _ = max(weighed, default=(-np.inf, "", ""))
    if best < to_beat + DECISIVE:
        # With three anchors, offsets can be made to fit nearly anything.
        most = max(own.fitting for own in innocent.values())
        is_innocent = len(places.names) > 3 and most >= NEARLY_ALL
        return {"mixed_up": MIXED_UP} if is_impossible and not is_innocent else {}
    alike = [
        text for score, own, text in sorted(weighed)[::-1] if own == kind and score > best - ALIKE
    ]
    return {kind: "; or else ".join(alike[: 1 if kind == "height" else None])}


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
        yield Explanation("swapped", Account(anchors, CHEAP), partial(_always, text))


def _moves(places: Places) -> Iterator[Explanation]:
    def describe(index: int, own: Fit) -> str:
        x, y, _ = own.anchors[index]
        name = places.names[index]
        text = f"anchor {name} seems to be misplaced: its ranges fit x {x:.1f}, y {y:.1f}"
        return text if np.linalg.norm(own.anchors - places.anchors) >= LEAST_MOVE else ""

    for index in range(len(places.names)):
        account = Account(places.anchors, CHEAP, moved=index)
        yield Explanation("misplaced", account, partial(describe, index))


def _offsets(places: Places, offsets: Mapping[str, float]) -> Iterator[Explanation]:
    for index, name in enumerate(places.names):
        if abs(given := offsets.get(name, 0.0)) >= LEAST_MOVE:
            corrections = given * np.eye(len(places.names))[index]
            text = f"{OFFSET_PREFIX}{name} is wrong at {given:g} m: the ranges fit without it"
            account = Account(places.anchors, CALIBRATED, corrections=corrections)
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
    for guess, radios in product(guesses, (CALIBRATED, CHEAP)):
        anchors = np.column_stack([places.anchors[:, :2], guess])
        yield Explanation("height", Account(anchors, radios, has_free_height=True), describe)


def _spacings(anchors: Array) -> Array:
    return np.asarray(np.linalg.norm(anchors[:, None, :2] - anchors[:, :2], axis=2))


def _always(text: str, _: Fit) -> str:
    return text
