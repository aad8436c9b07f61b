"""The links that have a place in the state."""

from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.links.link import Link

MOST_ANCHORS = 12  # the nearest are kept
NEARER = 0.8  # the share of a tracked anchor's range under which another takes its slot
GROUPS_KEPT = 24


class Group(NamedTuple):
    """Some of the links. `index` picks them from arrays by link, and `biases` from the state."""

    links: list[Link]
    numbers: Index
    index: Any
    biases: Any
    places: Array  # the anchors' x + iy
    heights: Array
    tags: Index
    additive: Array  # the ranges' Jacobian in the offsets and biases, a column each


class Slot(NamedTuple):
    """An anchor's new place in the state. With nothing `evicted`, the state must grow for it."""

    link: Link  # which was heard first
    numbers: Index  # of its links, one for each tag
    evicted: str | None


class Roster:
    """Links are numbered by their anchor's slot, and then by their tag."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.slots: dict[str, int] = {}  # by anchor
        self.numbers: dict[Link, int] = {}
        self._groups: dict[tuple[Link, ...], Group] = {}

    def admit(self, heard: list[Link]) -> tuple[list[Link], list[Slot]]:
        """Number new links while there is room. Returns those, and their anchors' new slots."""
        admitted, slots = [], []
        new = [link for link in heard if link not in self.numbers]
        for link in sorted(new, key=lambda link: (link.range, link.name)):
            if link.anchor.name not in self.slots:
                slot = self._make_room(link)
                if slot is None:
                    continue
                slots.append(slot)
            self._number(link)
            admitted.append(link)
        return admitted, slots

    def group(self, links: list[Link]) -> Group:
        """In the order of their numbers."""
        key = tuple(links)
        if key not in self._groups:
            self._groups = dict(list(self._groups.items())[-GROUPS_KEPT:])
            self._groups[key] = self._group(sorted(links, key=self.numbers.__getitem__))
        return self._groups[key]

    def usable(self, stamp: int) -> Group | None:
        recent = [link for link in self.numbers if link.is_recent(stamp)]
        links = [link for link in recent if not link.renewal.is_frozen]
        return self.group(links) if links else None

    def _group(self, links: list[Link]) -> Group:
        layout, numbers = self._layout, np.array([self.numbers[link] for link in links])
        tags, columns = numbers % len(layout.tags), np.arange(len(links))
        additive = np.zeros((layout.offset_of(len(self.slots) * len(layout.tags)), len(links)))
        for entries in (layout.offset, layout.offset_of(numbers), layout.bias_of(numbers)):
            additive[entries, columns] = 1.0
        if layout.has_several_tags:
            additive[layout.tag_offsets.start + tags, columns] = 1.0
        x, y, z = np.array([link.anchor.position for link in links]).T
        index, biases = _as_slice(numbers), _as_slice(layout.bias_of(numbers))
        return Group(links, numbers, index, biases, x + 1j * y, z, tags, additive)

    def _number(self, link: Link) -> None:
        tags = self._layout.tags
        number = len(tags) * self.slots[link.anchor.name] + tags[link.tag]
        # A link that was silent for long comes back as a new one.
        self.numbers = {other: own for other, own in self.numbers.items() if own != number}
        self.numbers[link] = number
        self._groups.clear()

    def _make_room(self, link: Link) -> Slot | None:
        slot, evicted = len(self.slots), None
        if slot == MOST_ANCHORS:
            worst = min(self.numbers, key=lambda each: (each.is_recent(link.stamp), -each.range))
            if worst.is_recent(link.stamp) and link.range > NEARER * worst.range:
                return None
            evicted = worst.anchor.name
            slot = self.slots.pop(evicted)
            self.numbers = {k: own for k, own in self.numbers.items() if k.anchor.name != evicted}
        self.slots[link.anchor.name] = slot
        tags = len(self._layout.tags)
        return Slot(link, tags * slot + np.arange(tags), evicted)


def _as_slice(indices: Index) -> Index | slice:
    """A slice if they are evenly spaced, as they usually are. NumPy is much quicker with one."""
    steps = {*np.diff(indices).tolist()}
    if len(steps) > 1:
        return indices
    return slice(indices[0], indices[-1] + 1, max(steps, default=1))
