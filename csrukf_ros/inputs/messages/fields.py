"""Field paths into messages, whether rclpy's or a bag's."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from csrukf_ros.errors import CsrukfError, LayoutError


class Place(NamedTuple):
    """Where a range is: its message, what holds its list, the list's item and that one's index."""

    message: Any
    holder: Any
    item: Any
    slot: int = 0


Getter = Callable[[Place], Any]


def field_names(message: Any) -> list[str]:
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    fields = getattr(message, "__dataclass_fields__", ())
    return [name for name in fields if not name.startswith("__")]


def is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def getter(setting: str, path: str, sample: Place) -> Getter:
    """Check `path` against a sample, and return a fast way to read it.

    "a|b" takes the first that exists, and "a[2]" indexes a list. "/a" starts from the message.
    "../a" starts from what holds the list, as does any path if the items are plain numbers.
    """
    problem = ""
    for choice in path.split("|"):
        if choice.startswith("/"):
            start = "message"
        elif choice.startswith("../") or not field_names(sample.item):
            start = "holder"
        else:
            start = "item"
        name = choice.removeprefix("..").lstrip("/").removesuffix("[]")
        steps = name.replace("[", ".").replace("]", "").split(".")
        try:
            _walk(getattr(sample, start), steps)
        except CsrukfError as error:
            problem = str(error)
            continue
        return _reader(steps, start)
    raise LayoutError(f"input.{setting} is {path!r}, but {problem}")


def _reader(steps: list[str], start: str) -> Getter:
    if any(step.isdecimal() for step in steps):
        return lambda place: _walk(getattr(place, start), steps)
    return attrgetter(".".join([start, *steps]))


def _walk(value: Any, steps: list[str]) -> Any:
    for step in steps:
        if step.isdecimal() and is_list(value) and int(step) < len(value):
            value = value[int(step)]
        elif step in field_names(value):
            value = getattr(value, step)
        elif is_list(value):
            raise CsrukfError(f"{step!r} is asked of a list of {len(value)}; see input.items")
        else:
            kind, fields = type(value).__name__.split("__")[-1], ", ".join(field_names(value))
            raise CsrukfError(f"{kind} has no field {step!r}; its fields are: {fields or 'none'}")
    return value
