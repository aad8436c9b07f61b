"""ROS 2 parameter files. Scalars stay text here, since PyYAML would read the id 0017 as 15."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import (
    PLACE_PREFIXES,
    anchors_from,
    is_placed,
)
from csrukf_ros.inputs.configuration.settings import DECLARED, ROS_OWN, declaration_of
from csrukf_ros.inputs.files.text import UNDECODABLE
from csrukf_ros.inputs.files.yaml_file import compose
from csrukf_ros.tracking.declaration import Declaration
from csrukf_ros.tracking.settings import OFFSET_PREFIX

NODE_NAME = "csrukf"
FILE_PARAMETERS = "anchors_file", "map_file", "survey_file"
_MAX_DEPTH = 12
_FLAG = Declaration(False, "One of ROS's own switches.")
_BY_ANCHOR = *PLACE_PREFIXES, OFFSET_PREFIX
_Section = tuple[str, yaml.Node]


class Unquoted(str):
    """A scalar that was written without quotes, and so may be a number or a flag to rcl."""


class ParameterFile:
    """A file's sections, each under its heading: a node's name or a pattern, without end slashes.

    A heading without a namespace holds in every namespace, as it does under nav2's launch files.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sections = list(sections_of(path, compose(path), ""))
        self.unread = {heading for heading, _ in self._sections}
        if not self._sections:
            raise CsrukfError(
                f"{path}, line 1: expected a node name such as {NODE_NAME}: or /**:, "
                "with ros__parameters: below it"
            )

    def localizer(self, namespace: str | None, name: str = NODE_NAME) -> dict[str, Any]:
        """Our node's flat values: the wildcard's, those under `name`, and then csrukf's.

        With no `namespace`, the file must leave no doubt which section is meant.
        """
        shared = self._shared(namespace, name)
        own = self._named(namespace, NODE_NAME)
        if name != NODE_NAME:
            own = self._named(namespace, name) + own
        if namespace is None and len({heading for heading, _ in own if "*" not in heading}) > 1:
            headings = ", ".join(heading for heading, _ in own)
            raise CsrukfError(
                f"{self.path}: there are sections for {headings}; choose with --namespace"
            )
        if namespace is None and len(self._sections) == 1 and not shared:
            own = self._sections  # the node was renamed
        values: dict[str, Any] = {}
        for section in self._read(shared + own, NODE_NAME):
            values.update(_values(self.path, section))
        for name in FILE_PARAMETERS:
            beside = self.path.parent / str(values.get(name, ""))
            is_to_come = name == "survey_file" and values.get(name) and not _exists(values[name])
            if beside.is_file() or is_to_come:
                values[name] = str(beside.resolve())
        return values

    def other(self, namespace: str, name: str, required: bool = False) -> dict[str, Any]:
        """Another node's flat values, less the wildcard's that are the localizer's.

        Where its section is `required`, a lone one is taken whatever its heading.
        """
        shared, own = self._shared(namespace, name), self._named(namespace, name)
        if required and len(self._sections) == 1 and not shared:
            own = self._sections
        values = {}
        for index, section in enumerate(self._read(shared + own, name if required else None)):
            for _, key, value in _leaves(section, ""):
                if index >= len(shared) or not is_the_localizers(key):
                    values[key] = value
        return values

    def _shared(self, namespace: str | None, name: str) -> list[_Section]:
        return [
            (heading, section)
            for heading, section in self._sections
            if heading.endswith("*") and (namespace is None or _matches(heading, namespace, name))
        ]

    def _named(self, namespace: str | None, name: str) -> list[_Section]:
        return [
            (heading, section)
            for heading, section in self._sections
            if heading.rpartition("/")[2] == name
            and (namespace is None or heading == name or _matches(heading, namespace, name))
        ]

    def _read(self, sections: list[_Section], required_by: str | None) -> list[yaml.Node]:
        if required_by and not sections:
            headings = ", ".join(heading for heading, _ in self._sections)
            raise CsrukfError(
                f"{self.path}: no section is for the node {required_by}; it has {headings}"
            )
        self.unread -= {heading for heading, _ in sections}
        return [section for _, section in sections]


def read_parameters(path: Path, namespace: str | None = None) -> dict[str, Any]:
    return ParameterFile(path).localizer(namespace)


def _exists(name: str) -> bool:
    """Or needs no folder to be found in."""
    return name.startswith("~") or Path(name).exists()


def is_the_localizers(name: str) -> bool:
    return name.lower() in DECLARED or name.lower().startswith(_BY_ANCHOR)


def _matches(pattern: str, namespace: str, name: str) -> bool:
    regex = "".join(
        {"**": r"(/\w+)*", "*": r"/\w+"}.get(part, "/" + re.escape(part))
        for part in pattern.split("/")
    )
    return bool(re.fullmatch(regex, f"/{namespace.strip('/')}/{name}".replace("//", "/")))


def sections_of(path: Path, node: yaml.Node | None, name: str) -> Iterator[_Section]:
    if isinstance(node, yaml.MappingNode) and name.count("/") < _MAX_DEPTH:
        for key, value in node.value:
            if str(key.value).lower() == "ros__parameters":
                yield name or "**", value
            else:
                yield from sections_of(
                    path, value, f"{name}/{key.value}".strip("/").replace("//", "/")
                )


def _values(path: Path, section: yaml.Node) -> dict[str, Any]:
    values: dict[str, Any] = {}
    anchors: dict[str, tuple[int, dict[str, Any]]] = {}
    for line, name, value in _leaves(section, ""):
        group, dot, rest = name.partition(".")
        is_anchor = f"{group.lower()}{dot}" in PLACE_PREFIXES
        if is_the_localizers(name):  # an id keeps its case
            name = name.lower() if name.lower() in DECLARED else f"{group.lower()}.{rest}"
        try:
            if name in values:
                raise CsrukfError(f"{name} is given twice")
            if UNDECODABLE in f"{name}{value}":
                raise CsrukfError("this is not UTF-8; save the file as UTF-8")
            if name in ROS_OWN:
                value = _FLAG.accept(name, value)
            declared = declaration_of(name)
            values[name] = declared.accept(name, value) if declared else value
        except CsrukfError as error:
            raise CsrukfError(f"{path}, line {line}: {error}") from None
        if is_anchor:
            anchor = re.sub(r"\.[xyzXYZ]$", "", name)
            _, entries = anchors.setdefault(anchor, (line, {}))
            entries[name] = value
    for name, (line, entries) in anchors.items():
        try:
            anchors_from(entries, name[: name.index(".") + 1])
        except CsrukfError as error:
            raise CsrukfError(f"{path}, line {line}: {error}") from None
    return values


def _leaves(node: yaml.Node, name: str) -> Iterator[tuple[int, str, Any]]:
    line = node.start_mark.line + 1
    if isinstance(node, yaml.MappingNode) and name.count(".") < _MAX_DEPTH:
        for key, value in node.value:
            yield from _leaves(value, f"{name}.{key.value}" if name else str(key.value))
    elif isinstance(node, yaml.SequenceNode):
        items = node.value
        # [1,5, 2,0] is four numbers to YAML, but two to whoever wrote it; [1,5, 2] is worse.
        tight = {b.start_mark.index - a.end_mark.index == 1 for a, b in pairwise(items)}
        if node.flow_style and len(tight) > 1 and name.lower().startswith(PLACE_PREFIXES):
            yield line, name, "a list that seems to have decimal commas"
        else:
            yield line, name, [_text(item) for item in items]
    elif name:
        yield line, name, _text(node)


def _text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        return "…"
    return str(node.value) if node.style else Unquoted(node.value)


def format_parameters(values: dict[str, Any]) -> str:
    """A file that rcl and `ParameterFile` both read as `values`, in any namespace."""
    flat: dict[str, Any] = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in values.items()
        if not name.startswith(_BY_ANCHOR)
    }
    # rcl cannot give an empty list a type.
    flat = {name: [""] if value == [] else value for name, value in flat.items()}
    lines = ["/**:", "  ros__parameters:"]
    lines += [f"    {name}: {_scalar(value)}" for name, value in flat.items()]
    for prefix in PLACE_PREFIXES:
        if places := anchors_from(values, prefix):
            lines.append(f"    {prefix[:-1]}:")
            lines += [f"      {_scalar(name)}: {_place(at)}" for name, at in places.items()]
    if offsets := [name for name in values if name.startswith(OFFSET_PREFIX)]:
        lines.append("    range_offsets:")
        lines += [
            f"      {_scalar(name.removeprefix(OFFSET_PREFIX))}: {_scalar(values[name])}"
            for name in offsets
        ]
    return "\n".join(lines) + "\n"


def _place(at: tuple[float, ...]) -> str:
    return _scalar(list(at)) if is_placed(at) else f"{{z: {_scalar(at[2])}}}"


def _scalar(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_scalar, value))}]"
    if isinstance(value, Unquoted) and re.fullmatch(r"[\w.+-]*\w\.?|\$\([\w -]+\)", value):
        return value
    return json.dumps(value, ensure_ascii=False)
