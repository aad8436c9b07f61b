"""Takes each range's values out of a message, by the paths in `input.*`."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

from csrukf_ros.errors import CsrukfError, LayoutError
from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.lines.kits import Entry
from csrukf_ros.inputs.messages.fields import Getter, Place, field_names, getter, is_list
from csrukf_ros.inputs.messages.frames import stamp_of
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_RANGES_PER_EPOCH

_NUMBERS = "range", "std_dev", "variance", "rx_power", "fp_power", "los", "nlos"
MOST_ENTRIES = 16 * MAX_RANGES_PER_EPOCH  # of all the tags in a message
MAX_SECONDS = 9e9  # of a stamp; not much more fits in 64 bits of nanoseconds


class MessageEntries:
    """Paths are checked against `sample`, and against the first message that has a range."""

    def __init__(self, settings: InputSettings, sample: Any, with_positions: bool) -> None:
        self._settings, whole = settings, Place(sample, sample, sample)
        self.stamp = _stamp_reader(settings.stamp, whole)
        self._paths = {name: getattr(settings, name) for name in (*_NUMBERS, "anchor_id", "tag_id")}
        self._paths["only"] = settings.only.partition("=")[0].strip()
        if with_positions:
            self._paths |= zip("xyz", settings.anchor_position, strict=False)
        self._each_anchor = [_number("ranges", path, whole) for path in settings.ranges]
        outer, _, self._inner = settings.items.rpartition("[].")
        self._holders = _list(outer, whole) if outer else None
        if self._each_anchor:
            self._inner = self._paths["range"] = self._paths["anchor_id"] = ""
        elif not settings.items and is_list(getter("range", settings.range, whole)(whole)):
            self._inner, self._paths["range"] = settings.range, ""
        self._items = _list(self._inner, whole) if self._inner and not outer else None
        self._fields: dict[str, Getter] | None = None

    @property
    def is_nested(self) -> bool:
        return self._holders is not None

    def of(self, message: Any) -> list[Entry]:
        places: list[Place] = []
        whole = Place(message, message, message)
        holders = self._holders(whole) if self._holders else (message,)
        for holder in holders:
            items = self._items_of(Place(message, holder, holder))
            if len(items) > MAX_RANGES_PER_EPOCH or len(places) > MOST_ENTRIES:
                raise CsrukfError(
                    f"a message has {len(places) + len(items)} ranges; "
                    f"the limit is {MAX_RANGES_PER_EPOCH}"
                )
            places += [Place(message, holder, item, slot) for slot, item in enumerate(items)]
        if self._fields is None and places:
            self._fields = self._checked(places[0])
        fields = (self._fields or {}).items()
        return [{name: read(place) for name, read in fields} for place in places]

    def _items_of(self, holder: Place) -> Any:
        if self._each_anchor:
            return [read(holder) for read in self._each_anchor]
        if self._inner and not self._items:
            self._items = _list(self._inner, holder)
        return self._items(holder) if self._items else (holder.item,)

    def _checked(self, sample: Place) -> dict[str, Getter]:
        fields: dict[str, Getter] = {"range": attrgetter("item")}
        is_listed = bool(self._items or self._each_anchor)
        for name, path in self._paths.items():
            setting = "anchor_position" if name in "xyz" else name
            if path:
                fields[name] = getter(setting, path, sample)
            if name not in fields:
                continue
            if is_listed and is_list(fields[name](sample)):
                fields[name] = partial(self._by_slot, setting, fields[name])
            _check(setting, path, fields[name](sample), name in (*_NUMBERS, *"xyz"))
        if is_listed and not ("anchor_id" in fields and field_names(sample.item)):
            fields["slot"] = attrgetter("slot")
        return fields

    def _by_slot(self, setting: str, read: Getter, place: Place) -> Any:
        values, count = read(place), len(self._items_of(place._replace(item=place.holder)))
        if len(values) != count:
            raise CsrukfError(f"input.{setting} has {len(values)} values for {count} ranges")
        return values[place.slot]


def _list(path: str, sample: Place) -> Getter:
    read = getter("items", path, sample)
    if not is_list(read(sample)):
        raise LayoutError(f"input.items is {path!r}, which is not a list")
    return read


def _number(setting: str, path: str, sample: Place) -> Getter:
    read = getter(setting, path, sample)
    _check(setting, path, read(sample), is_number=True)
    return read


def _check(setting: str, path: str, value: Any, is_number: bool) -> None:
    inner = field_names(value)
    if inner or is_list(value) or (is_number and isinstance(value, str | bytes)):
        hint = f"; its fields are: {', '.join(inner)}" if inner else ""
        wanted = "number" if is_number else "number or text"
        raise LayoutError(f"input.{setting} is {path!r}, which is not a {wanted}{hint}")


def _stamp_reader(given: str, sample: Place) -> Callable[[Any], int]:
    """It gives zero for the time of arrival."""
    has_stamp = "stamp" in field_names(getattr(sample.message, "header", None))
    path = given or ("header.stamp" if has_stamp else "")
    if path in ("", "arrival", "none"):
        return lambda _: 0
    read = getter("stamp", path, sample)
    if "nanosec" in field_names(read(sample)):
        return lambda message: stamp_of(read(Place(message, message, message)))
    if isinstance(read(sample), float):
        return lambda message: _seconds(read(Place(message, message, message)))
    raise LayoutError(f"input.stamp is {path!r}, which is neither a Time nor float seconds")


def _seconds(value: float) -> int:
    return round(value * SECOND) if abs(value) < MAX_SECONDS else 0
