"""Exceptions that stand for a user's mistake rather than a bug, and help to word them."""

from collections.abc import Sequence

MOST_LISTED = 12


class CsrukfError(Exception):
    """Bad input or settings. The message names the cause and fits on one line."""


class LayoutError(CsrukfError):
    """The `input.*` settings do not fit a message type, so none of its messages can be read."""


def listed(names: Sequence[str]) -> str:
    """For a message, which a site's thousands of anchors must not swamp."""
    shown, more = ", ".join(names[:MOST_LISTED]), len(names) - MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown


def capitalized(text: str) -> str:
    """Unlike `str.capitalize`, it leaves ids as they are."""
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    """A message that is to stand alone."""
    return f"{capitalized(text)}."
