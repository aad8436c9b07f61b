"""A table of ranges in any layout, as epochs."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import repeat
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import PRESETS, InputSettings
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.selection import Selection
from csrukf_ros.inputs.tables import arrays
from csrukf_ros.inputs.tables.cells import BLOCKED, CLEAR, MISSING, NAME, READING
from csrukf_ros.inputs.tables.columns import (
    Column,
    Table,
    batches,
    convert,
    describe,
    joined,
    measured,
    named,
)
from csrukf_ros.inputs.tables.headings import LENGTH, POWER
from csrukf_ros.inputs.tables.range_layout import EXTRAS, Link, RangeLayout, has_own_headings
from csrukf_ros.inputs.tables.range_times import RangeTimes
from csrukf_ros.inputs.tables.sheet import Row, Sheet
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Range, RangeEpoch, TagRange
from csrukf_ros.tracking.tally import Tally

EPOCHS_A_BATCH = 1000
_ANCHORS_SHOWN = 12  # in the line that says how the table was read
_PATHS = "range", "anchor_id", "stamp", "only", *EXTRAS
_KINDS = {"anchor_id": NAME, "tag_id": NAME, "nlos": BLOCKED, "los": CLEAR, "variance": READING}


class RangeTable:
    """`anchors` are those that the rows carry. `drops` counts the ranges that were left out."""

    def __init__(
        self, path: Path, given: InputSettings, known: AnchorMap, say: Callable[[str], None]
    ) -> None:
        self._sheet = sheet = Sheet(path)
        given = _applicable(sheet, given, say)
        preset = {} if has_own_headings(sheet) else PRESETS.get(given.preset, {})
        self._unit = given.unit or str(preset.get("unit", ""))
        self.drops = Tally()
        layout = RangeLayout(sheet, given, known)
        only = given.only or str(preset.get("only", ""))
        if given.tag and "tag_id" not in layout.links[0]:
            say(f"{path} has no column of tags, so input.tag is not applied")
        self._selection = Selection(replace(given, only=only), known, self.drops)
        self._times = RangeTimes(sheet, given)
        self._columns = self._read(layout, known)
        self.tag_ids = self._selection.tag_ids
        of_times = self._times.findings(self._columns, len(self.tag_ids))
        carried = self._carried()
        self.anchors = carried.final()
        self.findings = of_times | carried.findings | sheet.findings
        say(describe(sheet, len(self._columns["time"]), "ranges", self._meanings(layout)))

    def epochs(self, progress: Callable[[float], None]) -> Iterator[RangeEpoch]:
        stamps = self._columns["time"]
        edges = np.concatenate([[0], np.flatnonzero(np.diff(stamps)) + 1, [len(stamps)]])
        for first in range(0, len(edges) - 1, EPOCHS_A_BATCH):
            batch = edges[first : first + EPOCHS_A_BATCH + 1]
            progress(batch[0] / len(stamps))
            ranges = self._ranges(slice(batch[0], batch[-1]))
            cuts = (batch - batch[0]).tolist()
            for stamp, begin, end in zip(stamps[batch[:-1]].tolist(), cuts, cuts[1:], strict=False):
                yield RangeEpoch(stamp, ranges[begin:end], stamp)

    def _ranges(self, rows: slice) -> list[Range | TagRange]:
        columns = self._columns
        labels: Iterable[float | None] = repeat(None)
        if "nlos" in columns:
            labels = [None if isnan(each) else each for each in columns["nlos"][rows].tolist()]
        fields = [columns["anchor_id"][rows].tolist(), columns["range"][rows].tolist(), labels]
        for name in ("rx_power", "fp_power", "std_dev"):
            if name in columns:
                fields.append(np.nan_to_num(columns[name][rows]).tolist())
            else:
                fields.append(repeat(0.0))
        if "tag_id" in columns:
            fields.append(columns["tag_id"][rows].tolist())
            return list(map(TagRange._make, zip(*fields, strict=False)))
        return list(map(Range._make, zip(*fields, strict=False)))

    def _carried(self) -> CarriedAnchors:
        carried, columns = CarriedAnchors(self.drops), self._columns
        if "x" in columns:
            places = [columns.get(axis, np.zeros(len(columns["x"]))).tolist() for axis in "xyz"]
            for name, *position in zip(columns["anchor_id"], *places, strict=True):
                carried.hear(name, position)
        return carried

    def _wanted(self, link: Link) -> dict[str, Column]:
        sheet, wanted = self._sheet, {}
        unit = link["range"].unit or self._unit
        for role, heading in link.items():
            if role in _KINDS:
                wanted[role] = Column(heading, _KINDS[role])
            elif role.endswith("power"):
                wanted[role] = measured(sheet, heading, POWER)
            elif role != "only":
                wanted[role] = measured(sheet, heading, LENGTH, "" if role in "xyz" else unit)
        return wanted

    def _rows(self, layout: RangeLayout) -> tuple[Iterable[Row], list[Link]]:
        sheet = self._sheet
        first, *others = layout.links
        rows: Iterable[Row] = sheet.rows()
        if echoed := arrays.EchoedArrays(sheet, layout.links):
            return echoed.spread(rows, self.drops), [first]
        if "only" in first and not others:  # the rows that it leaves out may be of another width
            place = first["only"].place
            rows = (row for row in rows if self._selection.passes(_cell_or_empty(row, place)))
        rows = sheet.regular(rows)
        if not others and arrays.has_listed_cells(sheet, first):
            rows = arrays.spread_cells(sheet, first, rows)
        return rows, layout.links

    def _read(self, layout: RangeLayout, known: AnchorMap) -> dict[str, NDArray[Any]]:
        """The ranges that are kept, in order of time."""
        rows, links = self._rows(layout)
        table, lines = self._convert(rows, links, layout)
        columns = _in_our_terms(table.columns, self._wanted(links[0])["range"].factor, known)
        if self._times.columns:
            self._times.check_one_pass(table)
        elif len(links) > 1:
            columns["time"] = self._times.counted_by_row(table, lines)
        else:
            columns["time"] = self._times.counted_by_link(table)
        kept = self._selection.kept(columns)
        if len(layout.links) > 1:
            kept &= (columns["range"] != 0) & ~np.isnan(columns["range"])  # an empty slot
        order = np.flatnonzero(kept)[np.argsort(columns["time"][kept], kind="stable")]
        if np.isnan(columns["range"][order]).all():
            why = "; ".join(self.drops.latest.values()) or "all are empty or zero"
            raise CsrukfError(f"{self._sheet.path}: no range is left: {why}")
        return {role: column[order] for role, column in columns.items()}

    def _convert(
        self, rows: Iterable[Row], links: list[Link], layout: RangeLayout
    ) -> tuple[Table, list[int]]:
        """A row for each range; and the lines of all rows, if they must stand in for times."""
        sheet, time = self._sheet, self._times.columns
        parts: list[Table] = []
        lines: list[int] = []
        wanted = [time | self._wanted(link) for link in links]
        for batch in batches(rows, len(sheet.headings)):
            if not time:
                lines += [row.line for row in batch]
            for link, own, anchor in zip(links, wanted, layout.anchors or repeat(""), strict=False):
                heard = self._heard(batch, link, is_one_of_many=len(layout.links) > 1)
                parts.append(convert(sheet, own, heard))
                parts[-1].columns.setdefault("anchor_id", np.full(len(heard), anchor, dtype=object))
        if not sum(len(part.lines) for part in parts):
            why = "".join(f": {text}" for text in self.drops.latest.values())
            raise CsrukfError(f"{sheet.path}: there are no ranges below the header{why}")
        return joined(parts, time.get("time")), lines

    def _heard(self, rows: list[Row], link: Link, is_one_of_many: bool) -> list[Row]:
        # PlotJuggler leaves a row's cells empty for every topic but one.
        if is_one_of_many or self._sheet.headings[0].text.lower() == "__time":
            place = link["range"].place
            rows = [row for row in rows if row.cells[place].strip().lower() not in MISSING]
        if is_one_of_many and "only" in link:
            rows = [row for row in rows if self._selection.passes(row.cells[link["only"].place])]
        return rows

    def _meanings(self, layout: RangeLayout) -> dict[str, object]:
        meanings: dict[str, object] = dict(self._times.columns) or {"time": "input.rate"}
        if layout.anchors:
            shown = zip(layout.anchors[:_ANCHORS_SHOWN], layout.links, strict=False)
            meanings |= {f"anchor {name}": self._wanted(link)["range"] for name, link in shown}
        rest = " and the like" if len(layout.links) > 1 else ""
        for role, column in self._wanted(layout.links[0]).items():
            if not (layout.anchors and role == "range"):
                meanings[role] = f"{column}{rest}"
        return meanings


def _cell_or_empty(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _applicable(sheet: Sheet, given: InputSettings, say: Callable[[str], None]) -> InputSettings:
    """A driver's paths are not meant for our own tables, though one parameter file serves both."""
    if not has_own_headings(sheet):
        return given
    paths = [*given.ranges, *(re.split("[=+]", getattr(given, role))[0] for role in _PATHS)]
    lacking = [p for p in paths if p not in ("", "none", "arrival") and not named(sheet, p)]
    if not (given.items or lacking):
        return given
    say(f"{sheet.path} has no {given.items or lacking[0]}, so input.* is not applied to it")
    return InputSettings(time_unit=given.time_unit)


def _in_our_terms(
    columns: dict[str, NDArray[Any]], factor: float, known: AnchorMap
) -> dict[str, NDArray[Any]]:
    if "los" in columns:
        columns["nlos"] = 1.0 - columns.pop("los")
    if "variance" in columns:
        columns.setdefault("std_dev", np.sqrt(columns.pop("variance").clip(0)) * factor)
    for role in {"anchor_id", "tag_id"} & columns.keys():
        # Tools that know only floats write the id 131 as 131.0.
        floats = [
            name
            for name in set(columns[role])
            if re.fullmatch(r"\d{1,19}\.0+|\d\.\d+e\+\d\d", name)
        ]
        for name in floats:
            if name not in known:
                columns[role][columns[role] == name] = f"{float(name):.0f}"
    return columns
