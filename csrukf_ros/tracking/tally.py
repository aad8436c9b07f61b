"""Counts of dropped input and of the filter's own exceptional outcomes."""

from collections import Counter


class Tally:
    """A count and the latest explanation for each cause. Causes are fixed words, never input."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latest: dict[str, str] = {}

    def add(self, cause: str, explanation: str, count: int = 1) -> None:
        self.counts[cause] += count
        self.latest[cause] = explanation

    def take(self, other: "Tally") -> None:
        self.counts.update(other.counts)
        self.latest.update(other.latest)
