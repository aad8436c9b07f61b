"""The times of a table's ranges: found, counted where there are none, and checked."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.files import times
from csrukf_ros.inputs.files.metronome import Metronome, throughout
from csrukf_ros.inputs.tables.columns import Table, time_columns
from csrukf_ros.inputs.tables.sheet import Sheet
from csrukf_ros.tracking.admission.stamps import JUMP
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_RANGES_PER_EPOCH

_RANGES_A_RUN = 10  # of one link, at least; with more jumps back, the rows are just out of order
_JUMPS_CHECKED = 10
_RANGES_COMPARED = 10  # after a jump: a second run has most of them in different gaps of the first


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
        tags = table.columns.get("tag_id", [None] * len(table.lines))
        rows = zip(table.lines, tags, table.columns["anchor_id"], strict=True)
        lines = [
            [(tag, anchor) for _, tag, anchor in own] for _, own in groupby(rows, itemgetter(0))
        ]
        metronome = Metronome(self._given.rate, list(throughout(lines, len(lines))))
        stamps = np.array([metronome.stamp(links) for links in lines], dtype=np.int64)
        return stamps.repeat([len(links) for links in lines])

    def check_one_pass(self, table: Table) -> None:
        """Rows may be in any order, but sorting would shuffle two runs of a clock together."""
        columns, stamps = table.columns, table.columns["time"]
        ids = (columns[role] for role in ("anchor_id", "tag_id") if role in columns)
        rows = np.flatnonzero(np.all([each == each[len(each) // 2] for each in ids], axis=0))
        jump_count = np.sum(np.diff(stamps[rows]) < -JUMP)
        if not 0 < jump_count <= len(rows) / _RANGES_A_RUN:
            return
        readings = np.column_stack([stamps[rows], columns["range"][rows].view(np.int64)])
        _, originals = np.unique(readings, axis=0, return_index=True)
        rows = rows[np.sort(originals)]  # a copy of a row is no second run
        jumps = np.flatnonzero(np.diff(stamps[rows]) < -JUMP) + 1
        for jump in jumps[:_JUMPS_CHECKED]:
            before, after = stamps[rows[:jump]], stamps[rows[jump : jump + _RANGES_COMPARED]]
            gaps = np.searchsorted(np.sort(before), after)
            if len(np.unique(gaps)) > _RANGES_COMPARED / 2:
                raise self._sheet.error(
                    "the times start again, as after a reset: split the file here, or set "
                    "input.stamp to none and input.rate; if it is all one run, sort it by time",
                    table.lines[rows[jump]],
                )

    def findings(self, columns: dict[str, NDArray[Any]], tag_count: int) -> dict[str, str]:
        if not (time := self.columns.get("time")):
            return {}
        stamps, ids = columns["time"], columns["anchor_id"]
        own = stamps[ids == ids[len(ids) // 2]]
        tags = max(tag_count, 1)
        is_crowded = len(stamps) > MAX_RANGES_PER_EPOCH * tags * len(np.unique(stamps))
        is_frozen = own[0] == own[-1] and len(own) > 2 * tags
        if is_crowded or is_frozen:
            raise self._sheet.error(f"too many ranges share each time: {times.IF_ROUNDED}")
        is_stated = bool(time.heading.unit or self._given.time_unit)
        return times.doubts(own.tolist(), tag_count, time.unit, is_stated)
