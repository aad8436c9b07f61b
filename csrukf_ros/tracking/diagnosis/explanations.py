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

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.diagnosis.evidence import Places
from csrukf_ros.tracking.diagnosis.impossible import OFFSET_MARGIN, often_cannot_meet
from csrukf_ros.tracking.diagnosis.site_fit import Account, Fit, first_misfit, fit
from csrukf_ros.tracking.models.radios import WORST_AS_SOLD, WORST_CALIBRATED, WORST_RAW
from csrukf_ros.tracking.settings import OFFSET_PREFIX
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

INNOCENT = WORST_CALIBRATED, WORST_AS_SOLD, WORST_RAW
RAW_READS_SHORT = -8.0  # nats against such a radio if ranges cannot meet, since it reads long
MISTAKE = -2.0  # the log prior of each kind
DECISIVE, ALIKE = 5.0, 3.0  # nats, over the innocent; and within which another is named too
SMOOTH = 1.3  # times the ranges' noise: the roughness that a mistake may leave
MAJORITY, NEARLY_ALL = 0.6, 0.9  # of the ranges
SHORTLIST = 3  # of each kind
LEAST_MOVE, LEAST_RISE = 0.5, 1.0  # m
LEVEL, USUAL_RISE = 0.3, 2.0  # m from the tag's height to the anchors'
LEAST_DELAY, DELAY_REACH, DELAY_STARTS = 3.0, 1.5, 25  # m; times the site's size; and guesses
_ANY_OFFSET = WORST_AS_SOLD._replace(offset=WORST_RAW.offset)
SMALL_UNITS = 0.01, 0.001  # m
REMEDIES = {"swapped": "exchange their places", "misplaced": "correct that, or calibrate"}
MIXED_UP = (
    "the ranges are often too short to meet anywhere, which walls cannot cause: check which "
    "anchor has which id, and their coordinates"
)


class Explanation(NamedTuple):
    """`describe` is empty if the fitted mistake is too small to matter."""

    kind: str
    account: Account
    describe: Callable[[Fit], str]
    defies_walls: bool = False  # so it need only fit most of the ranges
    odds: float = 0.0  # nats, beside the prior that every mistake has


class _Weighed(NamedTuple):
    score: float
    kind: str
    text: str


def explain(places: Places, offsets: Mapping[str, float], dimensions: int) -> dict[str, str]:
    is_impossible = often_cannot_meet(places, dimensions)
    innocent = list(_innocent(places, is_impossible))
    has_spare_anchor = len(places.names) > FEWEST_ANCHORS  # else offsets can fit anything
    kinds = []
    if has_spare_anchor:
        kinds += [_swaps(places), _moves(places), _offsets(places, offsets)]
    kinds.append(_delays(places))
    if dimensions == 2:
        kinds.append(_heights(places))
    weighed = [each for kind in kinds for each in _weigh(places, list(kind), is_impossible)]
    weighed.sort(reverse=True)
    if not weighed or weighed[0].score < max(score for score, _ in innocent) + DECISIVE:
        return _unexplained(places, [own for _, own in innocent]) if is_impossible else {}
    best = weighed[0]
    if best.kind in ("height", "antenna_delay"):  # its rivals are only other starts of one fit
        return {best.kind: best.text}
    alike = [each for each in weighed if each.kind == best.kind and each.score > best.score - ALIKE]
    return {best.kind: f"{'; or else '.join(each.text for each in alike)}; {REMEDIES[best.kind]}"}


def _innocent(places: Places, is_impossible: bool) -> Iterator[tuple[float, Fit]]:
    """Each account that has the anchors as they are given: its score, and its fit."""
    for radio in INNOCENT:
        own, prior = fit(places, Account(places.anchors, radio)), log(radio.weight)
        if is_impossible and radio is WORST_RAW:
            prior += RAW_READS_SHORT
        yield own.evidence + prior, own
    count = len(places.names)
    if is_impossible and count > FEWEST_ANCHORS:
        for anchor in range(count):
            own = fit(places, Account(places.anchors, WORST_AS_SOLD, erratic=anchor))
            yield own.evidence + MISTAKE - log(count), own


def _unexplained(places: Places, innocent: list[Fit]) -> dict[str, str]:
    """For ranges that cannot meet. With three anchors, any two fit."""
    fitting = max((own.fitting for own in innocent), key=np.mean)
    if len(places.names) <= FEWEST_ANCHORS:
        return {"mixed_up": MIXED_UP}
    if fitting.mean() >= NEARLY_ALL:
        return {}
    worst = int(fitting.argmin())
    if np.delete(fitting, worst).min() < NEARLY_ALL:
        return {"mixed_up": MIXED_UP}
    return {
        "short_link": f"many ranges to anchor {places.names[worst]} are far too short, while the "
        "others fit, so they are set aside: if that is so all over the site, check its coordinates"
    }


def _weigh(
    places: Places, explanations: list[Explanation], is_impossible: bool
) -> Iterator[_Weighed]:
    """Those of one kind that fit. They share its prior."""
    for each in _shortlist(places, explanations):
        own, moved = fit(places, each.account), each.account.moved
        is_smooth = own.roughness <= SMOOTH * places.std
        is_beyond_walls = is_impossible or each.defies_walls
        is_fit = is_smooth or (is_beyond_walls and own.fitting.mean() >= MAJORITY)
        text = each.describe(own) if is_fit else ""
        if text and (moved is None or _is_a_move(places, moved, own)):
            prior = MISTAKE + each.odds - log(len(explanations))
            yield _Weighed(own.evidence + prior, each.kind, text)


def _is_a_move(places: Places, anchor: int, moved: Fit) -> bool:
    """Over a short way, a wall before an anchor looks much like the anchor being farther off."""
    walled = fit(places, Account(places.anchors, WORST_AS_SOLD, walled=anchor))
    shortens = walled.wall_biases.min() < -OFFSET_MARGIN  # which no wall does
    return bool(shortens or moved.evidence > walled.evidence + DECISIVE)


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


def _delays(places: Places) -> Iterator[Explanation]:
    """An offset of every range that is more than the tracker learns. The tag is near the site."""

    def describe(guess: float, own: Fit) -> str:
        offset = guess + own.offset
        text = (
            f"every range seems to be {abs(offset):.1f} m too {'long' if offset > 0 else 'short'}: "
            f"set the radios' antenna delay, or add {offset:.1f} to range_offset"
        )
        return text if abs(offset) >= LEAST_DELAY else ""

    usual, reach = float(np.nanmedian(places.ranges)), DELAY_REACH * _spacings(places.anchors).max()
    # Without it the tag is that far off, where the area is larger and each place less likely.
    odds = 2 * log(max(usual / (reach + TINY), 1.0))
    for guess in (usual - np.linspace(0, reach, DELAY_STARTS)).tolist():
        if abs(guess) >= LEAST_DELAY:
            account = Account(places.anchors, _ANY_OFFSET, corrections=-guess)
            text = partial(describe, guess)
            yield Explanation("antenna_delay", account, text, defies_walls=True, odds=odds)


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
