"""Anchors from the distances between them, with no drive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map
from csrukf_ros.inputs.distances import TAPE_STD, Distance
from csrukf_ros.site import layouts, rigid
from csrukf_ros.site.batch.spans import Spans
from csrukf_ros.site.batch.unknowns import Z, planar
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS

MOST_ANCHORS = 100
STARTS, SHAKE = 30, 0.5  # and the share of the layout's size by which each is shaken
AS_GOOD = 4.0  # in the sum of squared standard deviations
APART = 0.5  # m, from which two layouts differ
MOST_STD = 1.0  # m
MISFIT = 3.0  # standard deviations


class Taped(NamedTuple):
    """`stds` are by anchor. If it `is_handed`, given anchors rule out the mirror image."""

    anchors: Anchors
    stds: dict[str, float]
    frame: str
    is_handed: bool
    warnings: list[str]


def with_their_anchors(
    anchors: Anchors, distances: Sequence[Distance], height: float | None
) -> Anchors:
    """Those that only the distances name get the `height`, and no place."""
    known = id_map(anchors)
    names = dict.fromkeys(name for each in distances for name in each[:2] if name not in known)
    if names and height is None:
        raise CsrukfError(
            f"the distances name {listed(list(names))}, whose height is unknown: give "
            "--anchor-height, or list each with its z"
        )
    return anchors | dict.fromkeys(names, (np.nan, np.nan, height or 0.0))


def spans_of(distances: Sequence[Distance], anchors: Anchors) -> Spans:
    known, numbers = id_map(anchors), {name: number for number, name in enumerate(anchors)}
    pairs = [[numbers[known.find(name).name] for name in each[:2]] for each in distances]
    lengths, stds = np.transpose([(each.length, each.std) for each in distances])
    return Spans(np.array(pairs), lengths, stds)


def taped(distances: Sequence[Distance], given: Anchors) -> Taped:
    """Anchors with a given place keep it, and the others are fitted."""
    known = id_map(given)
    named = {known.find(name).name for each in distances for name in each[:2]}
    anchors = {name: at for name, at in given.items() if name in named}
    if not FEWEST_ANCHORS <= len(anchors) <= MOST_ANCHORS:
        raise CsrukfError(
            f"the distances name {len(anchors)} anchors, and must name {FEWEST_ANCHORS} to "
            f"{MOST_ANCHORS}"
        )
    names, rows = list(anchors), np.array(list(anchors.values()))
    places, spans = planar(rows), spans_of(distances, anchors)
    is_given = np.isfinite(places)
    pairs, lengths, stds = _level(spans, rows, names)
    points, point_stds, misfits = _solved(pairs, lengths, stds, names)
    points = np.where(is_given, places, layouts.into_frame(points, places)(points))
    found: Anchors = {
        name: (round(point.real, 4) + 0.0, round(point.imag, 4) + 0.0, anchors[name][Z])
        for name, point in zip(names, points.tolist(), strict=True)
    }
    warnings = []
    if np.abs(misfits / stds).max() > MISFIT:
        worst = int(np.abs(misfits / stds).argmax())
        first, second = (names[each] for each in pairs[worst])
        warnings.append(
            f"the distances do not fit one another, by up to {abs(misfits[worst]):.2f} m between "
            f"{first} and {second}: measure again, and check the heights and the given places"
        )
    frame = layouts.described(names, is_given.tolist())
    by_name = dict(zip(names, np.where(is_given, 0.0, point_stds).tolist(), strict=True))
    return Taped(found, by_name, frame, is_given.sum() > 2, warnings)


def _level(spans: Spans, rows: Array, names: list[str]) -> Spans:
    """In the plane, and with the distances that the given places imply."""
    rises = np.diff(rows[spans.pairs, Z]).ravel()
    if (is_steep := np.abs(rises) >= spans.lengths).any():
        first, second = (names[each] for each in spans.pairs[is_steep][0])
        raise CsrukfError(
            f"{first} and {second} are nearer than their heights allow: check both, and the unit"
        )
    lengths = np.sqrt(spans.lengths**2 - rises**2)
    places = planar(rows)
    given = np.flatnonzero(np.isfinite(places))
    pairs = given[np.transpose(np.triu_indices(len(given), 1))]
    return Spans(
        pairs=np.vstack([spans.pairs, pairs]),
        lengths=np.append(lengths, np.abs(np.diff(places[pairs]))),
        stds=np.append(spans.stds * spans.lengths / lengths, np.full(len(pairs), TAPE_STD)),
    )


def _solved(
    pairs: Index, lengths: Array, stds: Array, names: list[str]
) -> tuple[Array, Array, Array]:
    """The points, their deviations and each distance's misfit. Only one layout may fit."""
    first, second = pairs.T
    table = np.full((len(names), len(names)), np.nan)
    table[first, second] = table[second, first] = lengths
    start, random = layouts.scaled(table), np.random.default_rng(0)

    def misfits(values: Array) -> Array:
        points = values.view(complex)
        return np.asarray((np.abs(points[first] - points[second]) - lengths) / stds)

    shakes = np.linspace(0.001, SHAKE, STARTS)[:, None] * np.abs(start).max()
    starts = start.view(float) + shakes * random.standard_normal((STARTS, 2 * len(names)))
    fits = [least_squares(misfits, each, loss="soft_l1", max_nfev=100) for each in starts]
    best = min(fits, key=lambda each: each.cost)
    points = best.x.view(complex)
    # The three least sure directions are the frame's own.
    sizes, axes = (each[..., 3:] for each in np.linalg.eigh(best.jac.T @ best.jac))
    point_stds = np.sqrt((axes**2 / sizes.clip(1e-9)).sum(axis=1).reshape(-1, 2).mean(axis=1))
    doubts = point_stds / MOST_STD
    for other in (each.x.view(complex) for each in fits if 2 * each.cost < 2 * best.cost + AS_GOOD):
        doubts = np.maximum(
            doubts, np.abs(rigid.onto_either_way(other, points)(other) - points) / APART
        )
    if doubts.max() > 1:
        counts = np.bincount(pairs.ravel())
        loose = [name for name, count in zip(names, counts, strict=True) if count == counts.min()]
        raise CsrukfError(
            "the distances fit more than one layout: measure more of them, above all from "
            f"{listed(loose)}, or give a drive as well"
        )
    return points, point_stds, stds * best.fun
