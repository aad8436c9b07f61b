"""Anchors in the plane from the distances between them. Points are x + iy."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import shortest_path

from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.site import rigid
from csrukf_ros.site.rigid import Rigid

CLEARLY = 0.25  # of the farthest anchor's distance from the x axis


def scaled(distances: Array) -> Array:
    """By classical multidimensional scaling. A NaN distance goes by way of other anchors."""
    ways = shortest_path(np.nan_to_num(np.maximum(distances, TINY)), directed=False)
    ways[np.isinf(ways)] = ways[np.isfinite(ways)].max()
    squares = np.where(np.isnan(distances), ways, distances) ** 2
    np.fill_diagonal(squares, 0.0)
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    sizes, axes = np.linalg.eigh(-centred / 2)
    return np.asarray((axes[:, -2:] * np.sqrt(np.abs(sizes[-2:]))).dot((1j, 1)))


def into_frame(points: Array, given: Array) -> Rigid:
    """Onto the `given` places, which are NaN for most. The anchors' own frame fills in the rest.

    That has the first anchor at 0, 0, the second along x, and the next that is off x to its left.
    """
    is_given = np.isfinite(given)
    turn = np.conj(points[1] - points[0])
    sides = ((points - points[0]) * turn).imag
    is_mirrored = bool(sides[np.abs(sides) >= CLEARLY * np.abs(sides).max()][0] < 0)
    if is_given.sum() > 2:
        return rigid.onto_either_way(points[is_given], given[is_given])
    if is_given.sum() == 2:
        return rigid.onto(points[is_given], given[is_given], is_mirrored)
    angle = float(np.angle(turn))
    turned = Rigid(-angle if is_mirrored else angle, 0j, is_mirrored)
    origin = int(is_given.argmax())
    return turned._replace(shift=complex(np.nan_to_num(given[origin]) - turned(points)[origin]))


def described(names: Sequence[str], is_given: Sequence[bool]) -> str:
    """The frame that `into_frame` gives."""
    given = [name for name, is_so in zip(names, is_given, strict=True) if is_so]
    if len(given) >= 2:
        return "the given anchors'"
    if given:
        return f"that of anchor {given[0]}, with x along the line from {names[0]} to {names[1]}"
    return f"the anchors' own: {names[0]} is at 0, 0, and {names[1]} is along x"
