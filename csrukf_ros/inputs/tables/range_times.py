"""The times of a table's ranges: found, counted where there are none, and checked."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.inputs import times
from csrukf_ros.inputs.settings import InputSettings
from csrukf_ros.inputs.tables.columns import Table, time_columns
from csrukf_ros.inputs.tables.sheet import Sheet
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_RANGES_PER_EPOCH

_IF_ROUNDED = (
    "if the times were rounded, export them in full, or set input.stamp to none and input.rate"
)


class RangeTimes:
    """`columns` is empty if the times are to be counted at `input.rate`."""

    def __init__(self, sheet: Sheet, given: InputSettings) -> None:
        self._sheet, self._given = sheet, given
        name = "" if given.stamp == "arrival" else given.stamp
        self.columns = {} if name == "none" else time_columns(sheet, given.time_unit, name)
        if not (self.columns or given.rate):
            raise sheet.lacks(
                "the column time",
                "name it in input.stamp, or give the epochs a second in input.rate",
            )

    def counted_by_row(self, table: Table, lines: list[int]) -> NDArray[np.int64]:
        """Each of `lines` is an epoch, even one in which nothing was heard."""
        epochs = np.searchsorted(lines, table.lines) + 1
        return np.asarray(np.round(epochs * (SECOND / self._given.rate)), dtype=np.int64)

    def counted_by_link(self, table: Table) -> NDArray[np.int64]:
        metronome, stamps = times.Metronome(self._given.rate), list[int]()
        tags = table.columns.get("tag_id", table.columns["anchor_id"])
        links = zip(table.lines, tags, table.columns["anchor_id"], strict=True)
        for _, group in groupby(links, itemgetter(0)):
            heard = [each[1:] for each in group]
            stamps += [metronome.stamp(heard)] * len(heard)
        return np.array(stamps, dtype=np.int64)

    def findings(self, columns: dict[str, NDArray[Any]], tag_count: int) -> dict[str, str]:
        """Whether the times were rounded, or are in another unit."""
        if not (time := self.columns.get("time")):
            return {}
        stamps, ids = columns["time"], columns["anchor_id"]
        own, counts = np.unique(stamps[ids == ids[len(ids) // 2]], return_counts=True)
        repeats = np.median(counts) / max(tag_count, 1)
        is_crowded = len(stamps) > MAX_RANGES_PER_EPOCH * len(np.unique(stamps))
        if is_crowded or (len(own) == 1 and repeats > 2):
            raise self._sheet.error(f"too many ranges share each time: {_IF_ROUNDED}")
        if repeats > 1 and np.diff(own).min(initial=SECOND) >= SECOND:
            return {"coarse": f"each anchor has {repeats:g} ranges at one time: {_IF_ROUNDED}"}
        is_assumed = time.unit == "s" and not (time.heading.unit or self._given.time_unit)
        return times.unit_doubt(own.tolist()) if is_assumed else {}
