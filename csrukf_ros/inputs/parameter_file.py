"""ROS 2 parameter files. Scalars stay text here, since PyYAML would read the id 0017 as 15."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration import ANCHOR_PREFIX, anchors_from
from csrukf_ros.inputs.settings import DECLARED
from csrukf_ros.inputs.text import UNDECODABLE, open_text

NODE_NAME = "csrukf"
_MAX_DEPTH = 12


def read_parameters(path: Path, namespace: str | None = None) -> dict[str, Any]:
    """The flat values for our node: the wildcard's, then its own.

    With no `namespace`, the file must leave no doubt which section is meant.
    """
    sections = list(_sections(path, _compose(path), ""))
    if not sections:
        raise CsrukfError(
            f"{path}, line 1: expected a node name such as {NODE_NAME}: or /**:, "
            "with ros__parameters: below it"
        )
    shared = [section for section in sections if section[0].endswith("*")]
    named = [section for section in sections if not section[0].endswith("*")]
    own = [section for section in named if section[0].rpartition("/")[2] == NODE_NAME]
    if namespace is not None:
        shared = [section for section in shared if _matches(section[0], namespace)]
        own = [s for s in own if s[0] == NODE_NAME or _matches(s[0], namespace)]
    elif len({name for name, _ in own if "*" not in name}) > 1:
        names = ", ".join(name for name, _ in own)
        raise CsrukfError(f"{path}: there are sections for {names}; choose with --namespace")
    elif not own and not shared and len(named) == 1:
        own = named  # the node was renamed
    if not own and not shared:
        names = ", ".join(name for name, _ in sections)
        raise CsrukfError(f"{path}: no section is for the node {NODE_NAME}; it has {names}")
    values: dict[str, Any] = {}
    for _, section in shared + own:
        values.update(_values(path, section))
    beside = path.parent / str(values.get("anchors_file", ""))
    if beside.is_file():
        values["anchors_file"] = str(beside.resolve())
    return values


def _matches(pattern: str, namespace: str) -> bool:
    regex = "".join(
        {"**": r"(/\w+)*", "*": r"/\w+"}.get(part, "/" + re.escape(part))
        for part in pattern.split("/")
    )
    return bool(re.fullmatch(regex, f"/{namespace.strip('/')}/{NODE_NAME}".replace("//", "/")))


def _compose(path: Path) -> yaml.Node | None:
    with open_text(path) as file:
        text = file.read().rstrip("\x1a").replace("\u00a0", " ")
    try:
        return yaml.compose(text, yaml.BaseLoader)  # type: ignore[no-any-return]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise CsrukfError(f"{path}, line {line}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise CsrukfError(f"{path}: this is not YAML text: {str(error).splitlines()[0]}") from None


def _sections(path: Path, node: yaml.Node | None, name: str) -> Iterator[tuple[str, yaml.Node]]:
    if isinstance(node, yaml.MappingNode) and name.count("/") < _MAX_DEPTH:
        for key, value in node.value:
            if str(key.value).lower() == "ros__parameters":
                yield name or "**", value
            else:
                yield from _sections(
                    path, value, f"{name}/{key.value}".strip("/").replace("//", "/")
                )


def _values(path: Path, section: yaml.Node) -> dict[str, Any]:
    values: dict[str, Any] = {}
    anchors: dict[str, tuple[int, dict[str, Any]]] = {}
    for line, name, value in _leaves(section, ""):
        group, dot, rest = name.partition(".")
        is_anchor = f"{group.lower()}{dot}" == ANCHOR_PREFIX
        if is_anchor or name.lower() in DECLARED:
            name = ANCHOR_PREFIX + rest if is_anchor else name.lower()
        try:
            if name in values:
                raise CsrukfError(f"{name} is given twice")
            if UNDECODABLE in f"{name}{value}":
                raise CsrukfError("this is not UTF-8; save the file as UTF-8")
            values[name] = DECLARED[name].accept(name, value) if name in DECLARED else value
        except CsrukfError as error:
            raise CsrukfError(f"{path}, line {line}: {error}") from None
        if is_anchor:
            anchors.setdefault(re.sub(r"\.[xyzXYZ]$", "", rest), (line, {}))[1][name] = value
    for line, entries in anchors.values():
        try:
            anchors_from(entries)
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
        if node.flow_style and len(tight) > 1 and name.lower().startswith(ANCHOR_PREFIX):
            yield line, name, "a list that seems to have decimal commas"
        else:
            yield line, name, [item.value if isinstance(item.value, str) else "…" for item in items]
    elif name:
        yield line, name, node.value if isinstance(node.value, str) else "…"


def format_parameters(values: dict[str, Any]) -> str:
    """A file that rcl and `read_parameters` both read as `values`, in any namespace."""
    flat: dict[str, Any] = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in values.items()
        if not name.startswith(ANCHOR_PREFIX)
    }
    # rcl cannot give an empty list a type.
    flat = {name: [""] if value == [] else value for name, value in flat.items()}
    lines = ["/**:", "  ros__parameters:"]
    lines += [f"    {name}: {_scalar(value)}" for name, value in flat.items()]
    if anchors := anchors_from(values):
        lines.append("    anchors:")
        lines += [f"      {_scalar(name)}: {_scalar(list(at))}" for name, at in anchors.items()]
    return "\n".join(lines) + "\n"


def _scalar(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
