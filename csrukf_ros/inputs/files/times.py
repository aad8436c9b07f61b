"""Times in files: numbers in some unit, dates and times of day, as exact nanoseconds."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal, DecimalException
from functools import partial
from itertools import pairwise
from statistics import median, median_low

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.limits import MAX_STAMP

DIGITS = {"s": 9, "ms": 6, "us": 3, "ns": 0}
DATES, TIMES_OF_DAY = "dates", "times of day"
DAY = 86_400 * SECOND
RECENT = range(10**9 * SECOND, 41 * 10**8 * SECOND)  # since 1970: the years 2001 to 2099
_SLOWEST = 5 * SECOND  # between a radio's ranges, as a rule
_SLOWEST_WITH_FRACTIONS = 30 * SECOND  # the same, if decimals suggest that the times are seconds
_SLOWEST_DATED = 1000 * SECOND  # the same, if as seconds they are recent dates
_LONGEST_STEP = 60 * SECOND  # between a file's times, in a unit that is guessed from their size
_FASTEST, _FAST_FOR = 900_000, 20  # ns between one link's ranges, and how many show it
IF_ROUNDED = (
    "if the times were rounded, export them in full, or set input.stamp to none and input.rate"
)
_CLOCK = r"(?P<h>\d\d?):(?P<m>\d\d):(?P<s>\d\d)(?:[.,](?P<part>\d{1,12}))?"
_DAY = r"(?P<first>\d{1,4})(?P<mark>[-/.])(?P<second>\d\d?)[-/.](?P<third>\d{1,4})"
_ZONE = r"(?: ?(?P<half>[AP]M))?(?: ?(?:Z|UTC|GMT))?(?: ?(?P<zone>[-+]\d\d):?(?P<minutes>\d\d)?)?"
DATE_OR_CLOCK = re.compile(rf"(?:{_DAY}[ T/_-])?{_CLOCK}{_ZONE}", re.IGNORECASE | re.ASCII)


def parse_stamp(text: str, unit: str = "s") -> int:
    """A number as exact nanoseconds: a float would round epoch-sized stamps."""
    stamp = _exact(text, DIGITS[unit])
    if abs(stamp) > MAX_STAMP:
        raise ValueError(f"is too large for a time in {unit}")
    return stamp


def format_stamp(stamp: int) -> str:
    whole, fraction = divmod(abs(stamp), SECOND)
    return f"{'-' if stamp < 0 else ''}{whole}.{fraction:09d}"


def parser(form: str) -> Callable[[str], int]:
    return partial(parse_stamp, unit=form) if form in DIGITS else partial(_parse_date, form=form)


def form_of(samples: Sequence[str], unit: str) -> str:
    """How a file's times are written, going by its first ones. `unit` is empty if unstated."""
    matches = [DATE_OR_CLOCK.fullmatch(text.strip()) for text in samples]
    if dated := next(filter(None, matches), None):
        return DATES if dated["first"] else TIMES_OF_DAY
    if unit:
        return unit
    stamps = set()
    for text in samples:
        with suppress(ValueError):
            stamps.add(_exact(text, DIGITS["s"]))
    if not stamps:
        return "s"
    typical = median_low(stamps)
    if abs(typical) <= MAX_STAMP:
        return "s"
    step = median_low([b - a for a, b in pairwise(sorted(stamps))] or [0])
    for name, digits in DIGITS.items():
        is_recent = typical * 10**digits // SECOND in RECENT
        # A simulation's ns can pass for ms since 1970, but its steps cannot.
        if is_recent and step * 10**digits // SECOND < _LONGEST_STEP:
            return name
    raise CsrukfError(
        f"times such as {samples[0][:30]} are too large for seconds: set input.time_unit, "
        f"probably to {_likely_unit(step)}"
    )


def doubts(stamps: Sequence[int], tag_count: int, form: str, is_stated: bool) -> dict[str, str]:
    """The findings if one anchor's times, read in `form`, were rounded or are in another unit."""
    counts, tags = Counter(stamps), max(tag_count, 1)
    own = sorted(counts)
    if len(own) < 2:
        return {}
    intervals = [b - a for a, b in pairwise(own)]
    repeats = median(counts.values()) / tags
    if repeats > 1 and min(intervals) >= SECOND:
        return {"coarse": f"each anchor has {repeats:g} ranges at one time: {IF_ROUNDED}"}
    if form not in DIGITS or (is_stated and form == "s") or len(own) < 3:
        return {}
    # The mean, since a driver may stamp its ranges in bursts.
    mean = tags * (own[-1] - own[0]) / len(intervals)
    if mean < _FASTEST and len(own) >= _FAST_FOR and own[0] not in RECENT:
        return {
            "time_unit": f"taken as {form}, the times put a link's ranges {mean / 1e3:.2g} µs "
            "apart: correct input.time_unit, or if they are a spreadsheet's days, export them as "
            "dates"
        }
    interval = median_low(intervals)
    is_date = own[0] in RECENT and interval < _SLOWEST_DATED
    has_fractions = any(stamp % SECOND for stamp in own)
    slowest = _SLOWEST_WITH_FRACTIONS if has_fractions else _SLOWEST
    if form != "s" or is_date or interval < slowest:
        return {}
    return {
        "time_unit": f"taken as seconds, the times put a link's ranges {interval / SECOND:g} s "
        f"apart: set input.time_unit, probably to {_likely_unit(interval)}, or to s if that is so"
    }


class Midnights:
    """Carries times of day, in a file's order, on into the next day."""

    def __init__(self) -> None:
        self._last: int | None = None

    def unwrapped(self, stamp: int) -> int:
        if self._last is not None:
            stamp += (self._last - stamp + DAY // 2) // DAY * DAY
        self._last = stamp
        return stamp


def _exact(text: str, digits: int) -> int:
    whole, _, fraction = text.partition(".")
    if len(text) < 40 and whole.isdecimal() and fraction.isdecimal() and len(fraction) <= digits:
        return int(whole + fraction.ljust(digits, "0"))
    try:
        number = Decimal(text)
        return round(number * 10**digits) if abs(number) < 10**30 else 10**40
    except DecimalException:
        raise ValueError("is not a number, nor a date as in 2024-03-31 14:05:09.25") from None


def _likely_unit(step: int) -> str:
    fitting = (unit for unit in ("ms", "us") if step * 10 ** DIGITS[unit] // SECOND < _SLOWEST)
    return next(fitting, "ns")


def _parse_date(text: str, form: str) -> int:
    """In UTC, unless it has a zone."""
    found = DATE_OR_CLOCK.fullmatch(text.strip())
    if not found or bool(found["first"]) != (form == DATES):
        raise ValueError(f"is not like the {form} before it")
    hours, minutes, seconds = (int(found[name]) for name in "hms")
    if hours > 23 or minutes > 59 or seconds > 60:
        raise ValueError("is no time of day")
    if found["half"]:
        hours %= 12
        if found["half"].upper() == "PM":
            hours += 12
    if zone := found["zone"]:
        sign = zone[0]
        hours -= int(zone)
        minutes -= int(sign + (found["minutes"] or "0"))
    days = _days(found) if found["first"] else 0
    fraction = int((found["part"] or "")[:9].ljust(9, "0"))
    stamp = days * DAY + ((hours * 60 + minutes) * 60 + seconds) * SECOND + fraction
    if abs(stamp) > MAX_STAMP:
        raise ValueError("is too far from today")
    return stamp


def _days(found: re.Match[str]) -> int:
    first, month, third = found["first"], found["second"], found["third"]
    if len(first) == 4:
        year, day = first, third
    elif found["mark"] == "." and len(third) == 4:
        year, day = third, first
    else:
        raise ValueError("has a form with the day or the month first: write it as 2024-03-31")
    try:
        return (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        raise ValueError("is no day of the calendar") from None
