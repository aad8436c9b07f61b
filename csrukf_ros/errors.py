"""Exceptions that stand for a user's mistake rather than a bug."""


class CsrukfError(Exception):
    """Bad input or settings. The message names the cause and fits on one line."""


class LayoutError(CsrukfError):
    """The `input.*` settings do not fit a message type, so none of its messages can be read."""
