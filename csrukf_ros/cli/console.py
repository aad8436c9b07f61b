"""Warnings, progress and argument types."""

import argparse
import math
import sys
import time
from collections.abc import Callable


def say(text: str) -> None:
    print(text, flush=True)  # so that it stays in order with the warnings


def warn(text: str) -> None:
    print(f"csrukf: warning: {text}", file=sys.stderr)


class Progress:
    """A percentage on stderr, once the work has taken a second. Sparse if that is a file."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._next = time.monotonic() + 1

    def __call__(self, share: float) -> None:
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + (0.2 if self._on_terminal else 10)
            print(f"{share:4.0%}", end="\r" if self._on_terminal else "\n", file=sys.stderr)


def number(kind: type, low: float = -math.inf, high: float = math.inf) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value: float = kind(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            wanted = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted} from {low:g} to {high:g}")
        return value

    return parse
