"""A table of ranges in any layout, as epochs."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs import times
from csrukf_ros.inputs.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.selection import Selection
from csrukf_ros.inputs.settings import PRESETS, InputSettings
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
    time_columns,
)
from csrukf_ros.inputs.tables.headings import LENGTH, POWER
from csrukf_ros.inputs.tables.range_layout import EXTRAS, Link, RangeLayout, has_own_headings
from csrukf_ros.inputs.tables.sheet import Row, Sheet
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import SECOND, Range, RangeEpoch, TagRange
from csrukf_ros.tracking.limits import MAX_RANGES_PER_EPOCH
from csrukf_ros.tracking.tally import Tally

EPOCHS_A_BATCH = 1000
_PATHS = "range", "anchor_id", "stamp", "only", *EXTRAS
_IF_ROUNDED = (
    "if the times were rounded, export them in full, or set input.stamp to none and input.rate"
)
_KINDS = {"anchor_id": NAME, "tag_id": NAME, "nlos": BLOCKED, "los": CLEAR, "variance": READING}


class RangeTable:
    """`anchors` are those that the rows carry. `drops` counts the ranges that were left out."""

    def __init__(
        self, path: Path, given: InputSettings, known: AnchorMap, say: Callable[[str], None]
    ) -> None:
        self._sheet = sheet = Sheet(path)
        self._given = given = _applicable(sheet, given, say)
        preset = {} if has_own_headings(sheet) else PRESETS.get(given.preset, {})
        self._unit = given.unit or str(preset.get("unit", ""))
        self.drops, self.findings = Tally(), dict[str, str]()
        layout = RangeLayout(sheet, given, known)
        only = given.only or str(preset.get("only", ""))
        if given.tag and "tag_id" not in layout.links[0]:
            say(f"{path} has no column of tags, so input.tag is not applied")
        self._selection = Selection(replace(given, only=only), known, self.drops)
        self._time = self._time_columns()
        self._columns = self._read(layout, known)
        if time := self._time.get("time"):
            is_assumed = time.unit == "s" and not (time.heading.unit or given.time_unit)
            self.findings = self._time_findings(is_assumed)
        carried = CarriedAnchors(self.drops)
        if "x" in self._columns:
            places = [
                self._columns.get(axis, np.zeros(len(self._columns["x"]))).tolist()
                for axis in "xyz"
            ]
            for name, *position in zip(self._columns["anchor_id"], *places, strict=True):
                carried.hear(name, position)
        self.anchors, self.findings = carried.final(), self.findings | carried.findings
        self.tag_ids = self._selection.tag_ids
        say(describe(sheet, len(self._columns["time"]), "ranges", self._meanings(layout)))

    def epochs(self, progress: Callable[[float], None]) -> Iterator[RangeEpoch]:
        columns, stamps = self._columns, self._columns["time"]
        edges = np.concatenate([[0], np.flatnonzero(np.diff(stamps)) + 1, [len(stamps)]])
        for first in range(0, len(edges) - 1, EPOCHS_A_BATCH):
            batch = edges[first : first + EPOCHS_A_BATCH + 1]
            rows = slice(batch[0], batch[-1])
            progress(batch[0] / len(stamps))
            labels: Any = repeat(None)
            if "nlos" in columns:
                labels = [None if each != each else each for each in columns["nlos"][rows].tolist()]
            extras = [
                np.nan_to_num(columns[name][rows]).tolist() if name in columns else repeat(0.0)
                for name in Range._fields[3:]
            ]
            fields = columns["anchor_id"][rows].tolist(), columns["range"][rows].tolist(), labels
            extras += [columns["tag_id"][rows].tolist()] if "tag_id" in columns else []
            kind: Any = TagRange if "tag_id" in columns else Range
            ranges = list(map(kind._make, zip(*fields, *extras, strict=False)))
            cuts = (batch - batch[0]).tolist()
            for stamp, begin, end in zip(stamps[batch[:-1]].tolist(), cuts, cuts[1:], strict=False):
                yield RangeEpoch(stamp, ranges[begin:end], stamp)

    def _time_columns(self) -> dict[str, Column]:
        name = "" if self._given.stamp == "arrival" else self._given.stamp
        found = {} if name == "none" else time_columns(self._sheet, self._given.time_unit, name)
        if not (found or self._given.rate):
            raise self._sheet.lacks(
                "the column time",
                "name it in input.stamp, or give the epochs a second in input.rate",
            )
        return found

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
        sheet, (first, *others) = self._sheet, layout.links
        rows: Iterable[Row] = sheet.rows()
        if echoed := arrays.EchoedArrays(sheet, layout.links):
            return echoed.spread(rows, self.drops), [first]
        if "only" in first and not others:  # the rows that it leaves out may be of another width
            place = first["only"].place
            rows = (r for r in rows if self._selection.passes("".join(r.cells[place : place + 1])))
        rows = sheet.regular(rows)
        if not others and arrays.has_listed_cells(sheet, first):
            rows = arrays.spread_cells(sheet, first, rows)
        return rows, layout.links

    def _read(self, layout: RangeLayout, known: AnchorMap) -> dict[str, NDArray[Any]]:
        sheet, parts, lines = self._sheet, list[Table](), list[int]()
        rows, links = self._rows(layout)
        wanted = [self._time | self._wanted(link) for link in links]
        is_sparse = len(layout.links) > 1 or sheet.headings[0].text.lower() == "__time"
        for batch in batches(rows, len(sheet.headings)):
            lines += [] if self._time else [line for line, _ in batch]
            for link, own, anchor in zip(links, wanted, layout.anchors or repeat(""), strict=False):
                heard, place = batch, link["range"].place
                if is_sparse:
                    heard = [
                        row for row in heard if row.cells[place].strip().lower() not in MISSING
                    ]
                if "only" in link and len(layout.links) > 1:
                    heard = [
                        r for r in heard if self._selection.passes(r.cells[link["only"].place])
                    ]
                parts.append(convert(sheet, own, heard))
                parts[-1].columns.setdefault("anchor_id", np.full(len(heard), anchor, dtype=object))
        if not sum(len(part.lines) for part in parts):
            why = "".join(f": {text}" for text in self.drops.latest.values())
            raise CsrukfError(f"{sheet.path}: there are no ranges below the header{why}")
        table = joined(parts, self._time.get("time"))
        columns = _in_our_terms(table.columns, self._wanted(links[0])["range"].factor, known)
        if not self._time:
            columns["time"] = self._counted(table, lines, by_row=len(links) > 1)
        kept = self._selection.kept(columns)
        if len(layout.links) > 1:
            kept &= (columns["range"] != 0) & ~np.isnan(columns["range"])  # an empty slot
        order = np.flatnonzero(kept)[np.argsort(columns["time"][kept], kind="stable")]
        if np.isnan(columns["range"][order]).all():
            why = "; ".join(self.drops.latest.values()) or "all are empty or zero"
            raise CsrukfError(f"{sheet.path}: no range is left: {why}")
        return {role: column[order] for role, column in columns.items()}

    def _counted(self, table: Table, lines: list[int], by_row: bool) -> NDArray[np.int64]:
        if by_row:
            epochs = np.searchsorted(lines, table.lines) + 1
            return np.asarray(np.round(epochs * (SECOND / self._given.rate)), dtype=np.int64)
        metronome, stamps = times.Metronome(self._given.rate), list[int]()
        tags = table.columns.get("tag_id", table.columns["anchor_id"])
        links = zip(table.lines, tags, table.columns["anchor_id"], strict=True)
        for _, group in groupby(links, itemgetter(0)):
            heard = [each[1:] for each in group]
            stamps += [metronome.stamp(heard)] * len(heard)
        return np.array(stamps, dtype=np.int64)

    def _time_findings(self, is_assumed: bool) -> dict[str, str]:
        stamps, ids = self._columns["time"], self._columns["anchor_id"]
        own, counts = np.unique(stamps[ids == ids[len(ids) // 2]], return_counts=True)
        repeats = np.median(counts) / max(len(self._selection.tag_ids), 1)
        is_crowded = len(stamps) > MAX_RANGES_PER_EPOCH * len(np.unique(stamps))
        if is_crowded or (len(own) == 1 and repeats > 2):
            raise self._sheet.error(f"too many ranges share each time: {_IF_ROUNDED}")
        if repeats > 1 and np.diff(own).min(initial=SECOND) >= SECOND:
            return {"coarse": f"each anchor has {repeats:g} ranges at one time: {_IF_ROUNDED}"}
        return times.unit_doubt(own.tolist()) if is_assumed else {}

    def _meanings(self, layout: RangeLayout) -> dict[str, object]:
        meanings: dict[str, object] = dict(self._time) or {"time": "input.rate"}
        if layout.anchors:
            shown = zip(layout.anchors[:12], layout.links, strict=False)
            meanings |= {f"anchor {name}": self._wanted(link)["range"] for name, link in shown}
        rest = " and the like" * (len(layout.links) > 1)
        for role, column in self._wanted(layout.links[0]).items():
            if not (layout.anchors and role == "range"):
                meanings[role] = f"{column}{rest}"
        return meanings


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
