"""Settings as typed data. ROS parameters, --set, validation and the docs all read this."""

import difflib
import math
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

from csrukf_ros.errors import CsrukfError

T = TypeVar("T")
Value = bool | int | float | str | tuple[str, ...]


@dataclass(frozen=True)
class Declaration:
    """One setting. Its type is its default's. A `live` one may change while the node runs."""

    default: Value
    description: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    live: bool = False
    may_be_empty: bool = False  # though its default is not

    @property
    def allowed(self) -> str:
        if self.choices:
            return ", ".join(choice for choice in self.choices if choice)
        return f"{self.low:g} to {self.high:g}" if math.isfinite(self.low) else ""

    def accept(self, name: str, value: object) -> Value:
        """`value` in this setting's type, or an error that gives the reason."""
        if isinstance(self.default, bool):
            if str(value).lower() not in ("true", "false"):
                raise CsrukfError(f"{name} must be true or false, not {value!r}")
            return str(value).lower() == "true"
        if isinstance(self.default, tuple):
            items = (
                value
                if isinstance(value, list | tuple | array)
                else str(value).strip("[]").split(",")
            )
            return tuple(text for item in items if (text := str(item).strip(" '\"")))
        if isinstance(self.default, str):
            if isinstance(value, bool) or not isinstance(value, str | int):
                raise CsrukfError(f"{name} must be text, not {value!r}")
            if self.default and not (self.may_be_empty or str(value).strip()):
                raise CsrukfError(f"{name} must not be empty")
            if self.choices and str(value).lower() not in self.choices:
                raise CsrukfError(f"{name} must be one of {self.allowed}, not {value!r}")
            return str(value).lower() if self.choices else str(value)
        number = finite_number(name, value)
        if not self.low <= number <= self.high:
            raise CsrukfError(f"{name} must be from {self.allowed}, not {number:g}")
        if isinstance(self.default, int) and number != int(number):
            raise CsrukfError(f"{name} must be a whole number, not {number:g}")
        return type(self.default)(number)


def finite_number(name: str, value: object) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise CsrukfError(f"{name} must be a finite number, not {value!r}")
    return number


def setting(default: T, description: str, unit: str = "", **rules: Any) -> T:
    """A dataclass field with a `Declaration`."""
    declaration = Declaration(default, description, unit, **rules)  # type: ignore[arg-type]
    return field(default=default, metadata={"declaration": declaration})


class Declared:
    """Base of frozen dataclasses of settings. A field that is one too is a dotted group."""

    def __post_init__(self) -> None:
        for each in fields(self):  # type: ignore[arg-type]
            if "declaration" in each.metadata:
                value = each.metadata["declaration"].accept(each.name, getattr(self, each.name))
                object.__setattr__(self, each.name, value)


def declarations(settings: Any, prefix: str = "") -> Iterator[tuple[str, Declaration, Value]]:
    """Each setting's dotted name, declaration and present value."""
    for each in fields(settings):
        value = getattr(settings, each.name)
        if is_dataclass(value):
            yield from declarations(value, f"{prefix}{each.name}.")
        elif "declaration" in each.metadata:
            yield prefix + each.name, each.metadata["declaration"], value


def changed(settings: T, values: Mapping[str, object]) -> T:
    """A copy with `values`, which are keyed by dotted name, checked and applied."""
    known = {name: declaration for name, declaration, _ in declarations(settings)}
    for name in values:
        if name not in known:
            raise CsrukfError(unknown_setting(name, list(known)))
    return _with(settings, {name: known[name].accept(name, new) for name, new in values.items()})


def unknown_setting(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name.lower(), known, 1)
    return f"there is no parameter {name!r}" + (f"; did you mean {close[0]!r}?" if close else "")


def _with(settings: T, values: Mapping[str, Value]) -> T:
    """All at once, since some settings are checked against each other."""
    own: dict[str, Any] = {}
    groups: dict[str, dict[str, Value]] = {}
    for name, value in values.items():
        group, _, rest = name.partition(".")
        if rest:
            groups.setdefault(group, {})[rest] = value
        else:
            own[name] = value
    for group, inner in groups.items():
        own[group] = _with(getattr(settings, group), inner)
    return replace(settings, **own)  # type: ignore[type-var]
