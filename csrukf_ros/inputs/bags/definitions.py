"""Message definitions: a bag's own first, then the user's, ours, and ROS's."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, cast

from rosbags.interfaces import Nodetype
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.bags.storage import Topic
from csrukf_ros.inputs.files.limits import (
    MAX_DEFINITION_CHARACTERS,
    MAX_DEFINITION_FIELDS,
    MAX_DEFINITION_NESTING,
)
from csrukf_ros.inputs.files.text import read_text


def own_types() -> dict[str, Any]:
    package = Path(__file__).parents[2]
    folder = package / "definitions"  # where an installation keeps msg/
    if not folder.is_dir():
        folder = package.parent / "msg"
    return _parse_files(folder.glob("*.msg"), "csrukf_ros")


def typestore(base: Stores, *overrides: dict[str, Any]) -> Typestore:
    types = dict(get_typestore(base).fielddefs)
    for each in overrides:
        types.update(each)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


class Decoders:
    """`paths` are .msg files, or folders that hold some."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._files: list[Path] = []
        for path in paths:
            found = sorted(path.rglob("*.msg")) if path.is_dir() else [path]
            if not found or not found[0].is_file():
                raise CsrukfError(f"{path}: no .msg file is there")
            self._files += found
        self._decoders: dict[Topic, Callable[[bytes], Any]] = {}

    def decoder(self, topic: Topic) -> Callable[[bytes], Any]:
        if topic not in self._decoders:
            store = self._store(topic)
            decode = store.deserialize_ros1 if topic.is_ros1 else store.deserialize_cdr
            self._decoders[topic] = partial(decode, typename=topic.type)
        return self._decoders[topic]

    def _store(self, topic: Topic) -> Typestore:
        embedded, problem = {}, "the bag embeds none"
        try:
            embedded = _parse_embedded(topic)
            return _holding(topic.type, typestore(Stores.EMPTY, embedded))
        except (KeyError, TypesysError) as error:
            if topic.definition.strip():
                problem = _first_line(error)
        given = _parse_files(self._files, topic.type.split("/")[0])
        # Bags have embedded their definitions since Iron, so most likely this is Humble's.
        base = Stores.ROS1_NOETIC if topic.is_ros1 else Stores.ROS2_HUMBLE
        try:
            return _holding(topic.type, typestore(base, own_types(), embedded, given))
        except (KeyError, TypesysError) as error:
            raise CsrukfError(
                f"there is no usable definition of {topic.type}, on {topic.name} ({problem}; "
                f"{_first_line(error)} is not known); give the driver's .msg files with --msg"
            ) from None


def _holding(name: str, store: Typestore) -> Typestore:
    _count_fields(name, store, {}, 0)  # first, since rosbags generates code for each
    store.get_msgdef(name)
    return store


def _count_fields(name: str, store: Typestore, counted: dict[str, int], depth: int) -> int:
    if name not in counted and depth <= MAX_DEFINITION_NESTING:
        total = 0
        _, fields = cast(Any, store.fielddefs[name])
        for _, (kind, details) in fields:
            times = 1
            if kind == Nodetype.ARRAY:
                (kind, details), times = details
            elif kind == Nodetype.SEQUENCE:
                (kind, details), _ = details
            if kind == Nodetype.NAME:
                total += times * (1 + _count_fields(details, store, counted, depth + 1))
            else:
                total += times if details[0] == "string" else 1
        counted[name] = total
    if depth > MAX_DEFINITION_NESTING or counted[name] > MAX_DEFINITION_FIELDS:
        raise CsrukfError(
            f"the definition of {name} is over the limit of {MAX_DEFINITION_FIELDS:,} fields, "
            f"with its arrays written out, or of {MAX_DEFINITION_NESTING} levels"
        )
    return counted[name]


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:100]


def _parse_embedded(topic: Topic) -> dict[str, Any]:
    if not topic.definition.strip():
        return {}
    if len(topic.definition) > MAX_DEFINITION_CHARACTERS:
        raise CsrukfError(
            f"the definition of {topic.type} is over the limit of "
            f"{MAX_DEFINITION_CHARACTERS:,} characters"
        )
    # rosbag2 appends each included file, and leaves the #include, which rosbags cannot parse.
    idl = re.sub(r"(?m)^[ \t]*#.*$", "", topic.definition)
    if not re.search(r"\bmodule\s+\w+\s*\{", idl):
        return dict(get_types_from_msg(topic.definition, topic.type))
    parts = [part for part in re.split(r"(?m)^={80}\r?\nIDL: .*$", idl) if part.strip()]
    return {name: kind for part in parts for name, kind in get_types_from_idl(part).items()}


def _parse_files(files: Iterable[Path], package: str) -> dict[str, Any]:
    """Each file counts for `package`, and also for the package whose msg folder it is in."""
    types: dict[str, Any] = {}
    for file in files:
        definition = read_text(file, MAX_DEFINITION_CHARACTERS)
        folder = file.resolve().parent
        home = folder.parent.name if folder.name == "msg" else package
        for owner in {package, home if home.isidentifier() else package}:
            try:
                types.update(get_types_from_msg(definition, f"{owner}/msg/{file.stem}"))
            except TypesysError:
                raise CsrukfError(f"{file}: this is not a message definition") from None
    return types
