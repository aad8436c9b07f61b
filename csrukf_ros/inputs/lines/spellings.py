"""Undoes what a script or a spreadsheet did to a line as it saved it."""

import re
from collections.abc import Iterator

_QUOTED = r"""b?(?:'[^']*'|"[^"]*")"""
_LIST = re.compile(rf"[\[(]\s*{_QUOTED}(?:\s*,\s*{_QUOTED})*\s*,?\s*[\])]|b'[^']*'")
_ESCAPED_SPACE = re.compile(r"\\[rnt]")


def spellings(text: str) -> Iterator[str]:
    """What the kit may have printed, likeliest first."""
    unquoted = _out_of_its_cell(text)
    if _LIST.fullmatch(unquoted):  # Python's repr of the line's bytes, or of its words
        quoted = re.findall(_QUOTED, unquoted)
        words = [_ESCAPED_SPACE.sub(" ", each.removeprefix("b")[1:-1]).strip() for each in quoted]
        yield " ".join(words).strip()
        yield ",".join(words)
    yield unquoted
    if unquoted != text:
        yield text


def _out_of_its_cell(text: str) -> str:
    cell = re.fullmatch(r'"((?:[^"]|"")*)"[,;\t]*', text)
    return cell[1].replace('""', '"').strip() if cell else text
