"""Times for a file that has none: it counts the radio's rounds."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from csrukf_ros.tracking.events import SECOND

Link = tuple[Hashable, Hashable]  # a tag, or None, and an anchor
USUAL = 0.95  # of the complete rounds, that must have one order for it to be relied on
BLOCK, BLOCKS = 200, 25  # lines, and blocks of them in a sample
T = TypeVar("T")


def throughout(lines: Iterable[T], count: int) -> Iterator[T]:
    """A sample from all through `count` lines, since a radio may list its nearest anchor first."""
    stride = count // (BLOCK * BLOCKS) + 1
    return (line for number, line in enumerate(lines) if (number // BLOCK) % stride == 0)


class Metronome:
    """Stamps lines at `rate` rounds a second. `sample` has the links of some of the lines.

    A line is one link's turn in a round, or else one tag's. A round ends when a turn comes again,
    or comes before the last one in the radio's usual order. So a failed exchange costs no time.
    """

    def __init__(self, rate: float, sample: Sequence[Sequence[Link]]) -> None:
        self._rate, self._rounds = rate, 0
        self._is_by_link = sum(len(links) == 1 for links in sample) > len(sample) / 2
        self._order = _usual_order([turn for links in sample for turn in self._turns(links)])
        self._places = {turn: place for place, turn in enumerate(self._order)}
        self._taken: set[Hashable] = set()
        self._last_place = -1

    def stamp(self, links: Sequence[Link]) -> int:
        """With no `links`, the line was the turn that is due."""
        if links or self._rounds:  # what comes before the first range is boot messages
            turns = self._turns(links) if links else self._next_turn()
            for turn in turns:
                self._take(turn)
        return round(self._rounds * SECOND / self._rate)

    def _turns(self, links: Sequence[Link]) -> Sequence[Hashable]:
        return links if self._is_by_link else [tag for tag, _ in links[:1]]

    def _next_turn(self) -> list[Hashable]:
        """None is due if the order is unknown."""
        return [self._order[(self._last_place + 1) % len(self._order)]] if self._order else []

    def _take(self, turn: Hashable) -> None:
        place = self._places.get(turn)
        is_early = place is not None and place <= self._last_place
        if is_early or turn in self._taken or not self._rounds:
            self._rounds += 1
            self._taken.clear()
            self._last_place = -1
        self._taken.add(turn)
        if place is not None:
            self._last_place = place


def _usual_order(turns: list[Hashable]) -> list[Hashable]:
    """Beginning with the first of `turns`. Empty if they come in no usual order."""
    count = len(set(turns))
    orders: Counter[tuple[Hashable, ...]] = Counter()
    for start in range(len(turns) - count + 1):
        window = turns[start : start + count]
        if count and len(set(window)) == count:
            first = window.index(turns[0])
            orders[tuple(window[first:] + window[:first])] += 1
    if not orders:
        return []
    [(order, times)] = orders.most_common(1)
    return list(order) if times > USUAL * orders.total() else []
