"""Which of a table's columns hold ranges, and whose they are."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import PRESETS, InputSettings
from csrukf_ros.inputs.messages.naming import anchor_in, anchors_of_fields
from csrukf_ros.inputs.tables.columns import find_axes, named, only_one
from csrukf_ros.inputs.tables.headings import NAMES, Heading, called, heading
from csrukf_ros.inputs.tables.sheet import Sheet
from csrukf_ros.tracking.admission.anchors import AnchorMap

OWN = "time", "anchor_id", "range"
OWN_EXTRAS = "tag_id", "nlos", "rx_power", "fp_power", "std_dev"
EXTRAS = *OWN_EXTRAS, "los", "variance"
_NUMBERED = re.compile(r"(?:a|an|anc|anchor|b|beacon)?_?\d+")

Link = dict[str, Heading]  # the columns of one range, by role


class Slot(NamedTuple):
    """The path before a column's name, and what is joined to that name, such as the 1 of dist1."""

    stem: tuple[str, ...]
    whose: str


def has_own_headings(sheet: Sheet) -> bool:
    return all(any(each.is_called(name) for each in sheet.headings) for name in OWN)


class RangeLayout:
    """`links` has an entry for each range of a row. `anchors` names them, if no column does."""

    def __init__(self, sheet: Sheet, given: InputSettings, known: AnchorMap) -> None:
        self._sheet, self._given, self._known = sheet, given, known
        self._is_own = has_own_headings(sheet)
        self._preset = {} if self._is_own else PRESETS.get(given.preset, {})
        ranges = self._ranges()
        ids = {} if given.ranges else self._slots("anchor_id")
        if len(ranges) == 1 and (sole := self._sole("anchor_id")) and not given.ranges:
            ids.setdefault(next(iter(ranges)), sole)
        paired = {slot: each for slot, each in ranges.items() if slot in ids}
        self.anchors: list[str] = []
        if not paired:
            paired, self.anchors = self._by_anchor(ranges)
        self.links = [{"range": each} for each in paired.values()]
        if not self.anchors:
            self._add("anchor_id", ids, list(paired))
        for role in (*EXTRAS, "only"):
            self._add(role, self._slots(role), list(paired))
        if not known.by_name:
            for axis, name in zip("xyz", given.anchor_position, strict=False):
                self.links[0][axis] = self._required(name, "anchor_position")

    def _add(self, role: str, own: dict[Slot, Heading], slots: list[Slot]) -> None:
        """Give every link its column for `role`, or none of them."""
        # A row has one tag. Its other columns are one range's, unless they are named.
        is_shared = role in ("tag_id", "only") or len(slots) == 1
        shared = self._sole(role) if is_shared and not own.keys() >= set(slots) else None
        found = list(filter(None, (own.get(slot, shared) for slot in slots)))
        if len(found) == len(slots):
            for link, each in zip(self.links, found, strict=True):
                link[role] = each
        elif self._name(role):
            raise self._sheet.lacks(f"the column {self._name(role)}, which input.{role} names")

    def _name(self, role: str) -> str:
        """The column that the user named for it."""
        name = str(getattr(self._given, role)).partition("=")[0].strip()
        return "" if name == "none" else name

    def _names(self, role: str) -> Sequence[str]:
        """What its column may be called, best first."""
        if getattr(self._given, role) == "none":
            return ()
        given, preset = self._name(role), str(self._preset.get(role, "")).partition("=")[0]
        names = [heading(0, path).name for path in (given or preset).split("|") if path]
        if self._is_own and not given:
            return (role,) if role in (*OWN, *OWN_EXTRAS) else ()
        return names if given else (*names, *NAMES.get(role, ()))

    def _sole(self, role: str) -> Heading | None:
        """The column that holds it for the whole row."""
        if name := self._name(role):
            found = called(self._sheet.headings, self._names(role))
            is_one_for_each_range = len(found) > 1 and len(found[0].parts) > 1
            return None if is_one_for_each_range else named(self._sheet, name)
        names = self._names(role)
        found = called(self._sheet.headings, names) if names else []
        if self._is_own:
            found = [each for each in found if each.is_called(role)]
        if len({each.parts[:-1] for each in found}) != 1:
            return None
        return only_one(self._sheet, found, f"set input.{role}")

    def _slots(self, role: str) -> dict[Slot, Heading]:
        """The columns that hold it for one range each, such as dist1 or /uwb/A0/range."""
        names = self._names(role)
        if self._is_own or not names:
            return {}
        ranked: dict[Slot, list[Heading]] = {}
        for each in self._sheet.headings:
            if slot := self._slot(each, names):
                ranked.setdefault(slot, []).append(each)
        best = {
            slot: only_one(self._sheet, called(rivals, names) or rivals, f"set input.{role}")
            for slot, rivals in ranked.items()
        }
        return {slot: each for slot, each in best.items() if each}

    def _slot(self, column: Heading, names: Sequence[str]) -> Slot | None:
        parts = column.parts
        if len(parts) > 1 and parts[-1].isdecimal():
            parts = *parts[:-2], "_".join(parts[-2:])
        for steps in (2, 1):  # a name may be a path, such as range.range
            if len(parts) < steps:
                continue
            stem, leaf = parts[:-steps], "_".join(parts[-steps:])
            for name in names:
                if steps > 1 and name != leaf:
                    continue
                if leaf.replace("_", "") == name.replace("_", ""):
                    return Slot(stem, "")
                found = re.fullmatch(
                    rf"{re.escape(name)}(?:_(?:to_)?|(?=\d))(.+)|(.+)_{re.escape(name)}", leaf
                )
                whose = (found[1] or found[2]) if found else ""
                if self._is_anchors(whose):
                    return Slot(stem, whose)
        return None

    def _ranges(self) -> dict[Slot, Heading]:
        sheet = self._sheet
        if self._given.ranges:
            found = [self._required(name, "ranges") for name in self._given.ranges]
            return {Slot((), each.name): each for each in found}
        slots = self._slots("range")
        if sole := self._sole("range"):
            own = {slot: each for slot, each in slots.items() if each == sole}
            return own or {Slot((), ""): sole}
        if self._name("range") and not slots:
            raise sheet.lacks(f"the column {self._name('range')}, which input.range names")
        return slots

    def _by_anchor(self, ranges: dict[Slot, Heading]) -> tuple[dict[Slot, Heading], list[str]]:
        """A column for each anchor."""
        sheet, given = self._sheet, self._given
        if len(ranges) < 2 and not given.ranges and sheet.has_header:
            ranges = self._bare() or ranges
        if len(ranges) < 2 and not (ranges and (given.ranges or given.anchor_ids)):
            wanted = "anchor_id" if ranges else "range"
            if name := self._name(wanted):
                raise sheet.lacks(f"the column {name}, which input.{wanted} names")
            if not ranges and all(find_axes(sheet, "x", "xy")):
                raise sheet.error(
                    "it holds positions, and no ranges: log the radio's distance to each anchor"
                )
            raise sheet.lacks(
                f"the column {wanted}",
                "name the columns in input.stamp, input.anchor_id and input.range, or a column "
                "for each anchor in input.ranges; for lines of text, set input.pattern",
            )
        names = ["/".join((*stem, whose)).strip("/") for stem, whose in ranges]
        if not (sheet.has_header or given.anchor_ids):
            raise sheet.error("no header says which anchor each column is: set input.anchor_ids")
        try:
            return ranges, anchors_of_fields(names, given.anchor_ids, self._known)
        except CsrukfError as error:
            raise sheet.error(str(error)) from None

    def _bare(self) -> dict[Slot, Heading]:
        """Columns that are named for an anchor and nothing else, such as A0 or /uwb/A0/data."""
        found = {}
        for each in self._sheet.headings:
            parts = each.parts or ("",)
            slot = self._slot(each, ("data",))
            is_index = len(parts) > 1 and parts[-1].isdecimal()
            if slot and (slot.whose or anchor_in("/".join(parts), self._known)):
                found[slot] = each
            elif each.text in self._known:
                found[Slot((), each.text.lower())] = each._replace(unit="")
            elif self._is_anchors(parts[-1]) and not is_index:
                found[Slot(parts[:-1], parts[-1])] = each
        return found

    def _is_anchors(self, word: str) -> bool:
        return bool(_NUMBERED.fullmatch(word)) or word.removeprefix("anchor_") in self._known

    def _required(self, name: str, setting: str) -> Heading:
        if found := named(self._sheet, name):
            return found
        raise self._sheet.lacks(f"the column {name}, which input.{setting} names")
