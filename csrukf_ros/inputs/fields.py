"""Field paths into messages, whether rclpy's or a bag's."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

from csrukf_ros.errors import CsrukfError, LayoutError

Getter = Callable[[Any, Any], Any]  # from the message and the item


def field_names(message: Any) -> list[str]:
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    fields = getattr(message, "__dataclass_fields__", ())
    return [name for name in fields if not name.startswith("__")]


def is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def getter(setting: str, path: str, message: Any, item: Any) -> Getter:
    """Check `path` against a sample, and return a fast way to read it.

    "a|b" takes the first that exists, "/a" starts from the message, and "a[2]" indexes a list.
    """
    problem = ""
    for choice in path.split("|"):
        from_message = choice.startswith("/")
        steps = choice.lstrip("/").replace("[", ".").replace("]", "").split(".")
        try:
            _walk(message if from_message else item, steps)
        except CsrukfError as error:
            problem = str(error)
            continue
        return _reader(steps, from_message)
    raise LayoutError(f"input.{setting} is {path!r}, but {problem}")


def _reader(steps: list[str], from_message: bool) -> Getter:
    read: Callable[[Any], Any] = attrgetter(".".join(steps))
    if any(step.isdigit() for step in steps):
        read = partial(_walk, steps=steps)
    return (lambda message, _: read(message)) if from_message else (lambda _, item: read(item))


def _walk(value: Any, steps: list[str]) -> Any:
    for step in steps:
        if step.isdigit() and is_list(value) and int(step) < len(value):
            value = value[int(step)]
        elif step in field_names(value):
            value = getattr(value, step)
        elif is_list(value):
            raise CsrukfError(f"{step!r} is asked of a list of {len(value)}; see input.items")
        else:
            kind, fields = type(value).__name__.split("__")[-1], ", ".join(field_names(value))
            raise CsrukfError(f"{kind} has no field {step!r}; its fields are: {fields or 'none'}")
    return value
