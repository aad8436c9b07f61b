"""Counts of dropped input and of the filter's own exceptional outcomes."""

from collections import Counter
from collections.abc import Iterator, Mapping


class Tally(Mapping[str, int]):
    """Maps each cause to its count, which is zero if it never came up. Causes are fixed words.

    `latest` has each one's latest explanation.
    """

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latest: dict[str, str] = {}

    def __getitem__(self, cause: str) -> int:
        return self.counts[cause]

    def __contains__(self, cause: object) -> bool:
        return cause in self.counts

    def __iter__(self) -> Iterator[str]:
        return iter(self.counts)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        return f"Tally({dict(self.counts)})"

    def add(self, cause: str, explanation: str, count: int = 1) -> None:
        self.counts[cause] += count
        self.latest[cause] = explanation

    def take(self, other: "Tally") -> None:
        self.counts.update(other.counts)
        self.latest.update(other.latest)

    @staticmethod
    def joined(*parts: "Tally") -> "Tally":
        """A new one. A later part's explanations win."""
        whole = Tally()
        for part in parts:
            whole.take(part)
        return whole
