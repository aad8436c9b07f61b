"""A text file of a kit's lines, as epochs."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.files import times
from csrukf_ros.inputs.files.metronome import Link, Metronome, throughout
from csrukf_ros.inputs.files.text import count_lines, plain_number, read_lines
from csrukf_ros.inputs.lines.formats import (
    FORMATS,
    ONLY_POSITIONS,
    Format,
    Line,
    is_position,
    own_format,
)
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.inputs.lines.reader import LineReader
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.messages.mapping import RangeMapping
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import RangeEpoch
from csrukf_ros.tracking.tally import Tally

RECOGNIZED_WITHIN = 1000  # lines; the shell's help alone takes a hundred
SAMPLE = 200  # lines with ranges
_OWN_HEADER_WITHIN = 20  # lines, in which anchor_id shows a table of ours
_PROGRESS_EVERY = 1000  # lines


def format_of(path: Path, given: InputSettings) -> Format | None:
    """None for a table. A kit's preset does not make a table of ours a log."""
    head = list(islice(read_lines(path), RECOGNIZED_WITHIN))
    formats = list(FORMATS.values())
    if given.pattern:
        own = own_format(given.pattern, len(given.anchor_ids), needs_times=not given.rate)
        formats.insert(0, own)
    for each in formats:
        if any(each.read(line).entries for line in head):
            return each
    filled = [line for line in head if line.strip()]
    if sum(map(is_position, filled)) > len(filled) / 2:
        raise CsrukfError(f"{path}: {ONLY_POSITIONS}")
    if given.pattern and not any("anchor_id" in line for line in head[:_OWN_HEADER_WITHIN]):
        raise CsrukfError(f"{path}: input.pattern fits none of its first {len(head)} lines")
    return None


class Log:
    """As a `RangeTable`, but read anew for each pass."""

    def __init__(
        self,
        path: Path,
        form: Format,
        given: InputSettings,
        known: AnchorMap,
        say: Callable[[str], None],
    ) -> None:
        self._path, self._format, self._known = path, form, known
        self._given = replace(given, only="", preset="")
        self._lines = count_lines(path)
        lines = map(LineReader(form, Tally()).read, read_lines(path))
        sample = list(islice((line for line in lines if line.entries), SAMPLE))
        self._time_form = ""
        if sum(map(_has_time, sample)) > len(sample) / 2 and given.stamp != "none":
            texts = [
                entry.get("time", line.time) for line in sample for entry in line.entries or ()
            ]
            try:
                self._time_form = times.form_of(list(filter(None, texts)), given.time_unit)
            except CsrukfError as error:
                raise CsrukfError(f"{path}: {error}") from None
        elif not given.rate:
            raise CsrukfError(f"{path} has no times: give its epochs a second in input.rate")
        self._usual_links = [] if self._time_form else self._sample_links()
        self._links = {link for links in self._usual_links for link in links}
        self.anchors: Anchors = {}
        self.findings: dict[str, str] = {}
        self._check_times(list(islice(self.epochs(lambda _: None), SAMPLE)))
        if not known.by_name:
            self._gather_anchors()
        clock = f"their times in {self._time_form}" if self._time_form else "input.rate"
        say(f"{path}: lines as {form.name}; time from {clock}, range in {given.unit or form.unit}")

    def epochs(self, progress: Callable[[float], None]) -> Iterator[RangeEpoch]:
        mapping = self._begin()
        for stamp, entries in self._stamped(progress, self.drops):
            if ranges := mapping.ranges(entries):
                yield RangeEpoch(stamp, ranges, stamp)

    def rounds(self) -> Iterator[tuple[int, list[Entry]]]:
        """Each line's stamp and entries. It counts no drops."""
        return self._stamped(lambda _: None, Tally())

    def _begin(self, gather: bool = False) -> RangeMapping:
        self.drops = Tally()
        self._carried = CarriedAnchors(self.drops)
        carried = self._carried if gather else None
        mapping = RangeMapping(self._given, self._known, "", 0, self.drops, carried, self._format)
        self.tag_ids = mapping.selection.tag_ids
        return mapping

    def _gather_anchors(self) -> None:
        mapping = self._begin(gather=True)
        for _, entries in self.rounds():
            mapping.ranges(entries)
        self.anchors = self._carried.final()
        self.findings |= self._carried.findings

    def _stamped(
        self, progress: Callable[[float], None], drops: Tally
    ) -> Iterator[tuple[int, list[Entry]]]:
        reader, midnights = LineReader(self._format, drops), times.Midnights()
        metronome = Metronome(self._given.rate, self._usual_links)
        for number, text in enumerate(read_lines(self._path), 1):
            if number % _PROGRESS_EVERY == 0:
                progress(number / self._lines)
            time, entries = reader.read(text, f"line {number}")
            if not self._time_form:
                if reader.is_attempt:  # it took its time, even if it failed or its line is broken
                    links = _links(entries) if entries else self._named_in(text)
                    yield metronome.stamp(links), entries or []
                continue
            for own, group in groupby(entries or (), lambda entry: entry.get("time")):
                try:
                    written = plain_number(own or time, decimal_comma=True)
                    stamp = times.parser(self._time_form)(written)
                except ValueError as error:
                    drops.add("bad_stamp", f"the time of line {number} {error}")
                    continue
                if self._time_form == times.TIMES_OF_DAY:
                    stamp = midnights.unwrapped(stamp)
                yield stamp, list(group)

    def _sample_links(self) -> list[list[Link]]:
        texts = throughout(read_lines(self._path), self._lines)
        lines = map(LineReader(self._format, Tally()).read, texts)
        return [_links(line.entries) for line in lines if line.entries]

    def _named_in(self, text: str) -> list[Link]:
        """The link whose failure a line reports, if it names just one."""
        words = set(re.findall(r"\w+", text))
        named = [(tag, anchor) for tag, anchor in self._links if anchor in words]
        return named if len(named) == 1 else []

    def _check_times(self, epochs: list[RangeEpoch]) -> None:
        if epochs and self._time_form:
            anchor, is_stated = epochs[0].ranges[0].anchor_id, bool(self._given.time_unit)
            own = [e.stamp for e in epochs if any(r.anchor_id == anchor for r in e.ranges)]
            self.findings |= times.doubts(own, len(self.tag_ids), self._time_form, is_stated)


def _has_time(line: Line) -> bool:
    """A logger's, or one that `input.pattern` found."""
    return bool(line.time or (line.entries and line.entries[0].get("time")))


def _links(entries: list[Entry]) -> list[Link]:
    return [(each.get("tag_id"), each.get("anchor_id", each.get("slot"))) for each in entries]
