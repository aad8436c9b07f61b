"""Warnings, progress and argument types."""

import argparse
import math
import sys
from collections.abc import Callable
from time import monotonic

_QUIET_FOR = 1.0  # s; quick work shows no progress
_TERMINAL_INTERVAL, _PIPE_INTERVAL = 0.2, 10.0  # s between two lines of progress


def say(text: str) -> None:
    print(text, flush=True)  # so that it stays in order with the warnings


def warn(text: str) -> None:
    print(f"csrukf: warning: {text}", file=sys.stderr)


class Progress:
    """What is being done and how far it is, on stderr, once that has taken a second.

    A terminal's line is rewritten. A pipe or a file gets a new one now and then.
    """

    def __init__(self, label: str) -> None:
        self._label, self._on_terminal = label, sys.stderr.isatty()
        self._next = monotonic() + _QUIET_FOR

    def __call__(self, share: float) -> None:
        if monotonic() >= self._next:
            self._next = monotonic() + (_TERMINAL_INTERVAL if self._on_terminal else _PIPE_INTERVAL)
            # With the cursor at its start, so that whatever is printed next covers it.
            end = "\033[K\r" if self._on_terminal else "\n"
            print(f"{self._label}: {share:.0%}", end=end, file=sys.stderr, flush=True)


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
