"""The parts of a parameter file that are for other nodes than the localizer."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import yaml
from yaml.resolver import BaseResolver

from csrukf_ros.inputs.configuration.parameter_file import NODE_NAME, sections_of
from csrukf_ros.inputs.files.yaml_file import compose, yaml_text


class _Block(NamedTuple):
    """One top-level key. `sections` are those under it, by their whole headings."""

    key: str
    sections: dict[str, yaml.Node]
    text: str


def own_headings(path: Path) -> list[str]:
    """Of the sections that a localizer may read."""
    return [heading for block in _blocks(path) for heading in block.sections if _is_ours(heading)]


def other_nodes_text(paths: Sequence[Path]) -> str:
    """Their sections, to follow ours in a new file. Of two with one heading, the first is taken."""
    texts: dict[str, str] = {}
    for path in paths:
        blocks = list(_blocks(path))
        if sum(len(block.sections) for block in blocks) == 1:
            continue  # a lone section is ours, whatever its heading
        for block in blocks:
            if not any(map(_is_ours, block.sections)):
                if block.sections:
                    texts.setdefault(block.key.strip("/"), block.text)
                continue
            for heading, section in block.sections.items():
                if not _is_ours(heading):
                    texts.setdefault(heading, _text_of(heading, _under("ros__parameters", section)))
    return "".join(f"\n{text}" for text in texts.values())


def _is_ours(heading: str) -> bool:
    return heading.endswith("*") or heading.rpartition("/")[2] == NODE_NAME


def _blocks(path: Path) -> Iterator[_Block]:
    root, lines = compose(path), yaml_text(path).split("\n")
    if not isinstance(root, yaml.MappingNode):
        return
    starts = [_first_line(lines, key.start_mark.line) for key, _ in root.value]
    for (key, value), start, end in zip(root.value, starts, [*starts[1:], len(lines)], strict=True):
        text = "\n".join(lines[start:end]).strip("\n") + "\n"
        if root.flow_style or key.start_mark.column or not _stands_alone(text):
            text = _text_of(str(key.value), value)
        sections = dict(sections_of(path, value, str(key.value).strip("/")))
        yield _Block(str(key.value), sections, text)


def _text_of(key: str, value: yaml.Node) -> str:
    return str(yaml.serialize(_under(key, value), Dumper=yaml.BaseDumper, allow_unicode=True))


def _under(key: str, value: yaml.Node) -> yaml.Node:
    name = yaml.ScalarNode(BaseResolver.DEFAULT_SCALAR_TAG, key)
    return yaml.MappingNode(BaseResolver.DEFAULT_MAPPING_TAG, [(name, value)], flow_style=False)


def _first_line(lines: list[str], line: int) -> int:
    """With the comment above it."""
    while line and lines[line - 1].startswith("#"):
        line -= 1
    return line


def _stands_alone(text: str) -> bool:
    """It does not if it ends the document, or has an alias of something in another block."""
    try:
        yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError:
        return False
    return not re.search(r"(?m)^\.\.\.", text)
