"""Tells an anchor that has been moved, or replaced, from walls that have changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.known_site import NO_CELLS, KnownAnchor
from csrukf_ros.site.anchor_grades import LOOSE
from csrukf_ros.site.known.cells import LEAST_WEIGHT
from csrukf_ros.site.known.comparing import Comparison, looks_at
from csrukf_ros.tracking.models.ranges import normal_density

# A wall hides a part of the site, so a change of the anchor must be seen from many squares, or
# else from a good share of those that were surveyed.
MANY_LOOKS, GOOD_SHARE, FEWEST_LOOKS = 15.0, 0.5, 3.0
LEAST_MOVE, LEAST_OFFSET = 0.15, 0.1  # m
FAR_MOVE = 1.5  # m, from which an anchor is behind other walls than before
DECISIVE, CLEARER = 10.0, 3.0  # nats over no change, and over the other kind of change
FITTING, MOST = 2.5, 0.7  # standard deviations, and the share of looks that must be within them
SOME, EVENLY = 0.2, 0.6  # shares of the looks: that are shortened, and within one deviation
BETTER = 3.0  # times less misfit, which a far move must leave
ELSEWISE = 0.05  # per m, the density of a residual that something else has caused
MOVED_STD = 0.05  # m, of a moved anchor's new place, and more of each of its excesses
SCALES = 1.0, 0.3, 0.1  # m, from which a misfit is taken for an outlier, in turn


class Change(NamedTuple):
    """From the time `since`, an anchor is moved by `shift`, or reads longer by `offset`.

    Seen from few bearings the two look alike, and then the offset `may_be_a_move`.
    """

    since: float
    shift: complex = 0j
    offset: float = 0.0
    may_be_a_move: bool = False

    def refined(self, mended: KnownAnchor, seen: Comparison) -> "Change":
        """By what is left once it is made. Until then, the path had taken up a part of it."""
        if not len(seen.times):  # as after a far move
            return self
        rest = _fitted(mended, seen, is_move=bool(self.shift))
        return self._replace(shift=self.shift + rest.shift, offset=self.offset + rest.offset)

    def residuals(self, anchor: KnownAnchor, seen: Comparison) -> Array:
        """What is left of the residuals, if it is so."""
        places = anchor.position, self.applied(anchor._replace(cells=NO_CELLS)).position
        old, new = (np.linalg.norm(seen.tags - at, axis=1) for at in places)
        return np.asarray(seen.residuals - self.offset + old - new)

    def applied(self, anchor: KnownAnchor) -> KnownAnchor:
        if not self.shift:
            return anchor.lengthened(self.offset)
        x, y, z = anchor.position
        moved = anchor._replace(position=(x + self.shift.real, y + self.shift.imag, z))
        if abs(self.shift) > FAR_MOVE:
            return moved._replace(std=LOOSE, cells=NO_CELLS)
        # Most links cross the same walls as before, so the old biases are a first guess.
        cells = anchor.cells._replace(
            spreads=np.hypot(anchor.cells.spreads, MOVED_STD),
            weights=np.full(len(anchor.cells.weights), LEAST_WEIGHT),
        )
        return moved._replace(std=max(anchor.std, MOVED_STD), cells=cells)

    def described(self, name: str, anchor: KnownAnchor) -> str:
        if not self.shift:
            what = "replaced or moved" if self.may_be_a_move else "replaced"
            return (
                f"anchor {name} seems to have been {what}: its ranges are "
                f"{abs(self.offset):.2f} m {'longer' if self.offset > 0 else 'shorter'} than before"
            )
        x, y, _ = self.applied(anchor).position
        return f"anchor {name} has been moved by {abs(self.shift):.2f} m, to x {x:.2f}, y {y:.2f}"


class Found(NamedTuple):
    gain: float  # nats
    change: Change


def enough_looks(anchor: KnownAnchor) -> float:
    surveyed = float(looks_at(anchor.cells.places).sum())
    return max(min(MANY_LOOKS, GOOD_SHARE * surveyed), FEWEST_LOOKS)


def change_of(anchor: KnownAnchor, seen: Comparison, is_alone: bool) -> Found | None:
    """From its readings on old ground, in order of time. `is_alone` if all other links hold."""
    enough = enough_looks(anchor)
    if looks_at(seen.tags).sum() < enough:
        return None
    move, offset = (_weighed(anchor, seen, enough, is_move) for is_move in (True, False))
    best = move
    if move.gain < offset.gain + CLEARER:
        may_be_a_move = offset.gain < move.gain + CLEARER
        best = Found(offset.gain, offset.change._replace(may_be_a_move=may_be_a_move))
    change, later = best.change, seen.where(seen.times >= best.change.since)
    looks, residuals = looks_at(later.tags), change.residuals(anchor, later)

    def share(is_so: NDArray[np.bool_]) -> float:
        return float(np.average(is_so, weights=looks))

    if best.gain < DECISIVE or share(np.abs(residuals) < FITTING * later.stds) < MOST:
        return _far_move(anchor, seen)
    is_large = abs(change.shift) >= LEAST_MOVE or abs(change.offset) >= LEAST_OFFSET
    # A new wall only lengthens ranges. It does so unevenly, and seldom to one anchor alone.
    shortens = share(later.residuals - residuals < -LEAST_OFFSET) > SOME
    is_even = share(np.abs(residuals) < later.stds) > EVENLY
    is_no_wall = shortens or (is_alone and is_even)
    return best if is_large and looks.sum() >= enough and is_no_wall else None


def _weighed(anchor: KnownAnchor, seen: Comparison, enough: float, is_move: bool) -> Found:
    """It may have come at any time, so it is fitted to the whole drive and to its last part."""
    is_last = looks_at(seen.tags)[::-1].cumsum()[::-1] <= enough
    tried = []
    for part in (seen, seen.where(is_last)):
        change = _fitted(anchor, part, is_move)
        from_then_on = _gains(anchor, seen, change)[::-1].cumsum()[::-1]
        later = seen.where(slice(from_then_on.argmax(), None))
        change = _fitted(anchor, later, is_move)
        tried.append(Found(float(_gains(anchor, later, change).sum()), change))
    return max(tried, key=lambda each: each.gain)


def _far_move(anchor: KnownAnchor, seen: Comparison) -> Found | None:
    """The old biases say nothing then, so it leaves a misfit as large as they are."""
    change = _fitted(anchor, seen, is_move=True)
    before, after = (
        np.median(np.abs(each)) for each in (seen.residuals, change.residuals(anchor, seen))
    )
    is_far = abs(change.shift) > FAR_MOVE and before > BETTER * after
    return Found(DECISIVE, change) if is_far else None


def _gains(anchor: KnownAnchor, seen: Comparison, change: Change) -> Array:
    """By reading, in nats."""
    before, after = (
        normal_density(residuals, seen.stds**2) + ELSEWISE
        for residuals in (seen.residuals, change.residuals(anchor, seen))
    )
    return np.asarray(looks_at(seen.tags) * np.log(after / before))


def _fitted(anchor: KnownAnchor, seen: Comparison, is_move: bool) -> Change:
    def change(terms: Array) -> Change:
        since = float(seen.times[0])
        return Change(since, complex(*terms)) if is_move else Change(since, offset=terms.item())

    terms = np.zeros(2) if is_move else np.median(seen.residuals, keepdims=True)
    for scale in SCALES:
        terms = least_squares(
            lambda terms: change(terms).residuals(anchor, seen), terms, loss="cauchy", f_scale=scale
        ).x
    return change(terms)
