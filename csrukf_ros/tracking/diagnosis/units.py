"""Notices ranges or anchors that are not in metres."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.tracks.fix import BLOCKED_PRIOR, Snapshot, solve

_FACTORS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2}
APART = 10  # times, by which the ranges and the site must differ in size
BEYOND_UWB, FAR = 300.0, 100.0  # m, of the median range
TOO_SHORT = 1.0  # m, for the longest range
TOO_HIGH = 50.0  # m, for an anchor
MM_FROM = 1900.0  # a median range: 19 m in cm is as usual as 1.9 m in mm
COARSE = 1.0  # m of range noise
FIX_NOISE = 0.2  # m, with which the units are tried
_PLACE, _RANGE = slice(0, 3), slice(3, 4)  # the columns of a moment


def wrong_unit(moments: list[Array], height: float, range_std: float, noise: float) -> str:
    """Each moment has a row of an anchor's x, y, z and its range. Empty if all is well."""
    site = np.array([np.linalg.norm(np.ptp(each[:, _PLACE], axis=0)) for each in moments])
    shortest, typical, longest = np.array(
        [np.percentile(m[:, _RANGE], (0, 50, 100)) for m in moments]
    ).T
    # A unit makes every range long. Wild ranges, or a driver's stand-ins for failures, only some.
    are_long = (typical > APART * site).all() and (shortest > site).all()
    # It stretches their differences too, which an antenna delay leaves within the site's size.
    is_stretched = (longest - shortest > site).any()
    if are_long and is_stretched and (unit := _best(moments[-1], _RANGE, height)) != "m":
        return f"the ranges look like {unit}, not metres: set input.unit to {unit}"
    width = np.array([np.linalg.norm(np.ptp(each[:, :2], axis=0)) for each in moments])
    median, is_dwarfed = float(np.median(typical)), (width > APART * longest).all()
    if is_dwarfed and longest.max() < TOO_SHORT:
        return (
            f"ranges of {median:.2g} m are too short for the anchors: if the driver's are in "
            "metres, set input.unit to m"
        )
    if is_dwarfed and (unit := _best(moments[-1], _PLACE, height)) != "m":
        return (
            f"the anchors' coordinates look like {unit}, not metres: "
            f"set anchors_unit to {unit}, or write anchors.<id> in metres"
        )
    is_odd = noise > COARSE or np.abs(moments[-1][:, 2]).min() > TOO_HIGH + abs(height)
    is_large = np.median(site) > FAR and median > (FAR if is_odd else BEYOND_UWB)
    if range_std < COARSE and is_large:
        unit = "mm" if median > MM_FROM else "cm"
        return (
            f"ranges of {median:.0f} are long for metres, and the anchors are as far apart: if "
            f"both are in {unit}, set input.unit and anchors_unit to {unit}; if not, set "
            f"range_std to {COARSE:g} or more"
        )
    return ""


def _best(moment: Array, columns: slice, height: float) -> str:
    """The unit of those columns in which the ranges fit the anchors."""

    def cost(unit: str) -> float:
        rows, count = moment.copy(), len(moment)
        rows[:, columns] *= _FACTORS[unit]
        rows[:, 2] -= height
        return solve(
            Snapshot(
                rows[:, _PLACE],
                rows[:, _RANGE].ravel(),
                np.full(count, FIX_NOISE),
                np.full(count, BLOCKED_PRIOR),
            )
        ).cost

    return min(_FACTORS, key=cost)
