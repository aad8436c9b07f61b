"""The error to expect across a floor, and where more anchors would lower it most."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.models.floor_plan import FloorPlan, Points, is_free_cell

# A link's lasting error, as the tracker is left with it: a clear one's, and more for each wall.
CLEAR_STD, WALL_STD = 0.08, 0.25  # m
UNHEARD_STD = 5.0  # m, in a direction that no anchor tells
PLACES = 4000  # at which the error is given
PLACES_TO_CHOOSE = 500  # over which spots for anchors are compared
PLACES_TO_MOUNT, CANDIDATES = 40_000, 200  # that are searched for such spots, and that are kept
PASSES = 3  # each anchor is chosen once, and then again knowing the later ones
CLEARANCE = 0.1  # m from a wall, for an anchor
# A mount needs a wall's face, which fills much of the view from close by. A door's jamb does not.
BY_A_WALL, FILLED = 0.5, 0.37  # m, and the share of directions that meet a wall within that
_AROUND = np.exp(2j * np.pi * np.arange(24) / 24)


class Radios(NamedTuple):
    """In metres. Anchors farther than `reach` are not heard."""

    tag_height: float
    reach: float


class Planner:
    """Anchors are rows of x, y and z."""

    def __init__(self, plan: FloorPlan, radios: Radios) -> None:
        self._plan, self._radios = plan, radios
        cells = plan.grid.cells
        self._free = int(np.count_nonzero(is_free_cell(cells)))
        self.places = self._lattice(PLACES)
        if not len(self.places):
            raise CsrukfError("the map has no free space: check its negate and free_thresh")

    def errors(self, places: Points, anchors: Array) -> Array:
        """The RMS error at each place, from the anchors' directions and the walls in between."""
        return _error(self._information(places, anchors).sum(axis=0))

    def suggest(self, anchors: Array, count: int, height: float) -> Array:
        """Spots by a wall, each the best given the rest, for the least mean error."""
        places = self._lattice(PLACES_TO_CHOOSE)
        spots = self._spots()
        options = np.column_stack([spots.real, spots.imag, np.full(len(spots), height)])
        if count > len(options):
            raise CsrukfError(f"this map has only {len(options)} spots to choose from")
        given = self._information(places, anchors).sum(axis=0)
        gains = self._information(places, options)
        chosen: list[int] = []
        for _ in range(PASSES * count):
            if len(chosen) == count:
                del chosen[0]
            means = _error(given + gains[chosen].sum(axis=0) + gains).mean(axis=1)
            means[chosen] = np.inf
            chosen.append(int(means.argmin()))
        return options[chosen]

    def _information(self, places: Points, anchors: Array) -> Array:
        """By anchor and place: xx, xy and yy."""
        information = np.zeros((len(anchors), len(places), 3))
        for own, (x, y, z) in zip(information, anchors.tolist(), strict=True):
            lines = places - complex(x, y)
            distances = np.hypot(np.abs(lines), z - self._radios.tag_height) + 1e-9
            is_heard = distances <= self._radios.reach
            if not is_heard.any():
                continue
            walls = np.nan_to_num(self._plan.walls(places[is_heard], np.array(complex(x, y))))
            jacobian = (lines / distances)[is_heard] / np.hypot(CLEAR_STD, WALL_STD * walls)
            by_x, by_y = jacobian.real, jacobian.imag
            own[is_heard] = np.column_stack([by_x**2, by_x * by_y, by_y**2])
        return information

    def _lattice(self, count: int) -> Points:
        """About `count` free places, evenly spread."""
        stride = max(round((self._free / count) ** 0.5), 1)
        cells = self._plan.grid.cells[stride // 2 :: stride, stride // 2 :: stride]
        rows, columns = np.nonzero(is_free_cell(cells))
        return self._plan.centres(rows * stride + stride // 2, columns * stride + stride // 2)

    def _spots(self) -> Points:
        places = self._lattice(PLACES_TO_MOUNT)
        is_mountable = self._is_mountable(places)
        spots = places[is_mountable] if is_mountable.any() else places
        # Each is the farthest from those before it, which also finds the corners.
        chosen = []
        gaps = np.abs(spots - spots.mean())
        for _ in range(min(CANDIDATES, len(spots))):
            chosen.append(spots[gaps.argmax()])
            gaps = np.minimum(gaps, np.abs(spots - chosen[-1]))
        return np.unique(chosen)

    def _is_mountable(self, places: Points) -> NDArray[np.bool_]:
        cell = self._plan.grid.resolution
        has_room = self._plan.is_free(places[:, None] + CLEARANCE * _AROUND).all(axis=1)
        meets_wall = np.zeros((len(places), len(_AROUND)), bool)
        for radius in np.arange(CLEARANCE, max(BY_A_WALL, 3 * cell), cell / 2):
            meets_wall |= self._plan.is_wall(places[:, None] + radius * _AROUND)
        return np.asarray(has_room & (meets_wall.mean(axis=1) >= FILLED))


def _error(information: Array) -> Array:
    xx, xy, yy = np.moveaxis(information + np.array([1, 0, 1]) / UNHEARD_STD**2, -1, 0)
    return np.asarray(np.sqrt((xx + yy) / (xx * yy - xy * xy)))
