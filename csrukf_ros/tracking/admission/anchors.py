"""The anchors' positions, and which one an id from a driver means."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from textwrap import shorten
from typing import NamedTuple

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.events import AnchorId
from csrukf_ros.tracking.limits import MAX_ANCHORS, MAX_COORDINATE, MAX_ID_LENGTH

_NUMERIC = re.compile(r"(0x)?([0-9a-f]+)")
_REMEMBERED_SPELLINGS = 4 * MAX_ANCHORS
_LISTED_IDS, _LIST_WIDTH = 64, 128  # in an error; and characters
NO_ANCHORS = "no anchors are given: set anchors.<id> or anchors_file"


class Anchor(NamedTuple):
    x: float
    y: float
    z: float
    name: str

    @property
    def position(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z


def _plain(text: str) -> str:
    """An id without what users vary: letter case, 0x and leading zeros."""
    text = text.strip().lower()
    numeric = _NUMERIC.fullmatch(text)
    return (numeric[2].lstrip("0") or "0") if numeric else text


def _integers(name: str, among_hex: bool) -> set[int]:
    """The integers that a name may stand for."""
    numeric = _NUMERIC.fullmatch(name.strip().lower())
    if not numeric:
        return set()
    prefix, digits = numeric.groups()
    if prefix or not digits.isdigit():
        return {int(digits, 16)}
    return {int(digits), int(digits, 16)} if among_hex or digits[0] == "0" else {int(digits)}


def _unsigned(anchor_id: int) -> int:
    """Some drivers carry 16-bit addresses in an int16."""
    return anchor_id & 0xFFFF if -0x8000 <= anchor_id < 0 else anchor_id


def name_of(anchor_id: AnchorId) -> str:
    """For an anchor that only its driver has named."""
    return anchor_id if isinstance(anchor_id, str) else str(_unsigned(anchor_id))


class AnchorMap:
    """Anchors by name. A position is (x, y) or (x, y, z), and z defaults to zero.

    With None for `positions`, they are still to come.
    """

    def __init__(
        self, positions: Mapping[str, Sequence[float]] | None, kind: str = "anchor"
    ) -> None:
        self._kind = kind  # tags' ids are matched in the same way
        if positions is not None and not positions:
            raise CsrukfError(NO_ANCHORS)
        self.place(positions or {})

    def place(self, positions: Mapping[str, Sequence[float]]) -> None:
        """In place of all others. After an error, nothing has changed."""
        if len(positions) > MAX_ANCHORS:
            raise CsrukfError(f"{len(positions)} anchors are more than the limit of {MAX_ANCHORS}")
        by_name = {str(name): _anchor(str(name), at) for name, at in positions.items()}
        by_key: dict[AnchorId, Anchor] = {}
        among_hex = any(re.fullmatch(r"\d*[a-f][0-9a-f]*", n.lower()) for n in by_name)
        for name, anchor in by_name.items():
            keys: list[AnchorId] = [_plain(name), *_integers(name, among_hex)]
            for key in keys:
                other = by_key.setdefault(key, anchor)
                if other is not anchor:
                    raise CsrukfError(
                        f"{self._kind} ids {other.name!r} and {name!r} are ambiguous: both can "
                        f"mean {key!r}. Write hexadecimal ids with 0x, and decimal ones unpadded"
                    )
        self.by_name, self._by_key = by_name, by_key
        self._spellings: dict[AnchorId, Anchor] = {**self.by_name}  # type: ignore[dict-item]

    def __contains__(self, anchor_id: AnchorId) -> bool:
        try:
            return bool(self.find(anchor_id))
        except CsrukfError:
            return False

    def find(self, anchor_id: AnchorId) -> Anchor:
        """The anchor that a driver's id means, or an error that says why there is none."""
        anchor = self._spellings.get(anchor_id)
        if anchor is None:
            anchor = self._match(anchor_id)
            if len(self._spellings) < _REMEMBERED_SPELLINGS:
                self._spellings[anchor_id] = anchor
        return anchor

    def _match(self, anchor_id: AnchorId) -> Anchor:
        keys: list[AnchorId]
        if isinstance(anchor_id, str):
            if len(anchor_id) > MAX_ID_LENGTH:
                raise CsrukfError(
                    f"one {self._kind} id is over the limit of {MAX_ID_LENGTH} characters"
                )
            keys = [_plain(anchor_id), *_integers(anchor_id, False)]
            if anchor_id.isdigit() and anchor_id[0] == "0":
                keys = keys[:1]  # padding means the digits are the name, not a decimal rendering
        else:
            keys = [_unsigned(anchor_id)]
        found = {self._by_key[key] for key in keys if key in self._by_key}
        if len(found) == 1:
            return found.pop()
        if found:
            names = " and ".join(sorted(repr(anchor.name) for anchor in found))
            raise CsrukfError(f"{self._kind} id {anchor_id!r} is ambiguous: it matches {names}")
        known = shorten(", ".join(islice(self.by_name, _LISTED_IDS)), _LIST_WIDTH, placeholder=" …")
        raise CsrukfError(f"{self._kind} id {anchor_id!r} is unknown; configured are {known}")


def _anchor(name: str, position: Sequence[float]) -> Anchor:
    if not 0 < len(name.strip()) <= MAX_ID_LENGTH:
        raise CsrukfError(f"anchor id {name[:20]!r} must have 1 to {MAX_ID_LENGTH} characters")
    if len(position) not in (2, 3) or not all(abs(value) <= MAX_COORDINATE for value in position):
        raise CsrukfError(
            f"anchor {name!r} needs x, y and optionally z, each within ±{MAX_COORDINATE:g} m"
        )
    x, y, z = (*map(float, position), 0.0)[:3]
    return Anchor(x, y, z, name)
