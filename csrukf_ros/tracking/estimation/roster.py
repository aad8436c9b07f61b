"""The links that have a place in the state."""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.scatter import LEAST_NOISE, Scatter, first_guess
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.settings import Settings

W, TH, LEARN = 12, 3, 0
MOST_ANCHORS = 12  # the nearest are kept
NEARER = 0.8  # the share of a tracked anchor's range under which another takes its slot


class Group(NamedTuple):
    """Some of the links. `index` picks them from arrays by link, and `biases` from the state."""

    links: list[Link]
    numbers: Index
    index: Any
    biases: Any
    places: Array  # the anchors' x + iy
    heights: Array
    tags: Index
    linear: Array  # the ranges' slopes in the offsets and biases, a column each


class Roster:
    """Links are numbered by their anchor's slot, and then by their tag."""

    def __init__(self, at: Layout, radios: Radio, settings: Settings) -> None:
        self._at, self._radios, self.settings = at, radios, settings
        self.slots: dict[str, int] = {}  # by anchor
        self.numbers: dict[Link, int] = {}
        # Of anchors that have lost their slots: the mean and deviation, by kind of radio.
        self.offsets: dict[str, Array] = {}
        self.scatter = np.zeros((len(Scatter._fields), 0))
        self.noise = settings.range_std  # of a clear link
        self.burst, self._squares = 0.0, []
        self._groups: dict[tuple[Link, ...], Group] = {}

    def admit(self, bank: Hypotheses, heard: list[Link]) -> bool:
        """Give new links their numbers, as far as there is room. True if there were any."""
        new = sorted({*heard} - self.numbers.keys(), key=lambda link: (link.range, link.name))
        return any([self._admit(bank, link) for link in new])  # noqa: C419, since all must be tried

    def group(self, links: list[Link]) -> Group:
        """In the order of their numbers."""
        key = tuple(links)
        if key not in self._groups:
            self._groups = dict(list(self._groups.items())[-2 * MOST_ANCHORS :])
            self._groups[key] = self._group(sorted(links, key=self.numbers.__getitem__))
        return self._groups[key]

    def usable(self, stamp: int) -> Group | None:
        links = [
            link for link in self.numbers if link.is_recent(stamp) and not link.renewal.is_frozen
        ]
        return self.group(links) if links else None

    def set_scatter(self, group: Group, learnt: Scatter) -> None:
        if self.burst and not LEARN:
            return
        white = np.maximum(learnt.white, (LEAST_NOISE * self.settings.range_std) ** 2)
        self.scatter[:, group.index] = learnt._replace(white=white)

    def hear_squares(self, squares):
        count = max(W, W // 4 * len(self.numbers))
        self._squares = (self._squares + squares)[-count:]
        self.burst = 0.0
        if len(self._squares) >= W and self.scatter[3].max() >= 50:
            quick = sqrt(sorted(self._squares)[len(self._squares) // 4] / 0.1015)
            if quick > TH * (self.noise**2 + self.settings.range_std**2 / 4) ** 0.5:
                self.burst = quick

    def learn_noise(self, group: Group) -> None:
        """From the quieter links, since the others may be blocked."""
        whites = np.sort(self.scatter[0, group.index])
        self.noise = sqrt(whites[: len(whites) // 2 + 1].mean())

    def _group(self, links: list[Link]) -> Group:
        at, numbers = self._at, np.array([self.numbers[link] for link in links])
        tags, each = numbers % len(at.tags), np.arange(len(links))
        linear = np.zeros((at.offset_of(len(self.slots) * len(at.tags)), len(links)))
        for entries in (at.offset, at.offset_of(numbers), at.bias_of(numbers)):
            linear[entries, each] = 1.0
        linear[at.tag_offsets] = np.eye(len(at.tags))[: len(linear[at.tag_offsets]), tags]
        x, y, z = np.array([link.anchor[:3] for link in links]).T
        indices = _as_slice(numbers), _as_slice(at.bias_of(numbers))
        return Group(links, numbers, *indices, x + 1j * y, z, tags, linear)

    def _admit(self, bank: Hypotheses, link: Link) -> bool:
        if link.anchor.name not in self.slots and not self._make_room(bank, link):
            return False
        number = len(self._at.tags) * self.slots[link.anchor.name] + self._at.tags[link.tag]
        # A link that was silent for long comes back as a new one.
        self.numbers = {other: own for other, own in self.numbers.items() if own != number}
        self.numbers[link] = number
        self._groups.clear()
        return True

    def _make_room(self, bank: Hypotheses, link: Link) -> bool:
        at, count, slot = self._at, len(self._at.tags), len(self.slots)
        if slot < MOST_ANCHORS:
            bank.add_links(count, count + 1)
            self.scatter = np.pad(self.scatter, ((0, 0), (0, count)))
        else:
            last = min(self.numbers, key=lambda each: (each.is_recent(link.stamp), -each.range))
            if last.is_recent(link.stamp) and link.range > NEARER * last.range:
                return False
            slot = self._release(bank, last)
        self.slots[link.anchor.name] = slot
        numbers = count * slot + np.arange(count)
        self.scatter.T[numbers] = first_guess(self.noise, self.settings.range_std, link.label)
        bank.forget_links(at, numbers)
        mean, std = self._offset_of(link.anchor.name)[:, bank.radio, None]
        bank.redraw(at.offset_of(numbers[:1]), mean, std)
        return True

    def _offset_of(self, anchor: str) -> Array:
        return self.offsets.get(anchor, np.outer((0.0, 1.0), self._radios.anchor_offset))

    def _release(self, bank: Hypotheses, link: Link) -> int:
        name, entry = link.anchor.name, self._at.offset_of(self.numbers[link])
        order = bank.log_weight.argsort()  # so that each kind's likeliest is written last
        self.offsets[name] = self._offset_of(name)
        moments = bank.mean[order, entry], np.linalg.norm(bank.rows[order, :, entry], axis=1)
        self.offsets[name][:, bank.radio[order]] = moments
        self.numbers = {k: number for k, number in self.numbers.items() if k.anchor.name != name}
        return self.slots.pop(name)


def _as_slice(indices: Index) -> Index | slice:
    """A slice if they are evenly spaced, as they usually are. NumPy is much quicker with one."""
    steps = {*np.diff(indices).tolist()}
    return slice(indices[0], indices[-1] + 1, max(steps, default=1)) if len(steps) < 2 else indices
