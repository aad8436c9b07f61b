"""Lists of anchors or tags."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.limits import MAX_PLACES_BYTES
from csrukf_ros.inputs.tables.cells import FINITE, FINITE_OR_EMPTY, NAME, READING
from csrukf_ros.inputs.tables.columns import (
    Column,
    describe,
    find_axes,
    measured,
    only_one,
    read_table,
)
from csrukf_ros.inputs.tables.headings import LENGTH, NAMES, Heading, called
from csrukf_ros.inputs.tables.sheet import SAMPLE, Sheet
from csrukf_ros.tracking.limits import MAX_ANCHORS


def read_anchors(
    path: Path,
    kind: str = "anchor",
    unit: str = "",
    ids: Sequence[str] = (),
    say: Callable[[str], None] = lambda _: None,
) -> dict[str, tuple[float, ...]]:
    """Or, with another `kind`, the tags. `ids` name the rows of a list that has none.

    An anchor whose x and y are empty has NaN for them.
    """
    sheet = Sheet(path, MAX_PLACES_BYTES)
    name, x, y, z = _headings(sheet, kind, ids)
    # A unit that is written once holds for every axis.
    unit = next((each.unit for each in (x, y, z) if each and each.unit), unit)
    wanted = {"id": Column(name, NAME)} if name else {}
    cells = FINITE_OR_EMPTY if kind == "anchor" else FINITE
    wanted["x"] = measured(sheet, x, LENGTH, unit, cells)
    wanted["y"] = measured(sheet, y, LENGTH, unit, cells)
    if z:
        wanted["z"] = measured(sheet, z, LENGTH, unit, READING)
    columns, lines = read_table(sheet, wanted)
    if not 0 < len(lines) <= MAX_ANCHORS:
        count = f"more than the limit of {MAX_ANCHORS:,}" if len(lines) else "no"
        raise CsrukfError(f"{path}: there are {count} {kind}s below the header")
    if not name and len(ids) != len(lines):
        raise sheet.lacks(
            f"the column {kind}_id",
            f"add it, or list the {len(lines)} rows' ids in input.{kind}_ids",
        )
    is_half = np.isnan(columns["x"]) != np.isnan(columns["y"])
    if is_half.any():
        raise sheet.error("x or y is empty: give both, or neither for calibrate", lines[is_half][0])
    heights = columns.get("z", np.zeros(len(lines)))
    is_bad = ~np.isfinite(heights)
    if is_bad.any() and not np.isnan(heights).all():
        raise sheet.error(
            "z is missing or not finite: give it in all rows or none", lines[is_bad][0]
        )
    positions = np.column_stack([columns["x"], columns["y"], np.nan_to_num(heights)]).tolist()
    places: dict[str, tuple[float, ...]] = {}
    for each, position, line in zip(columns.get("id", ids), positions, lines, strict=True):
        if each.lower() in ("total", "sum"):
            raise sheet.error(f"{each!r} is a spreadsheet's total, not an anchor", line)
        if not np.array_equal(places.setdefault(each, tuple(position)), position, equal_nan=True):
            raise sheet.error(f"{kind} {each} already has another position", line)
    say(describe(sheet, len(places), f"{kind}s", {"id": f"input.{kind}_ids", **wanted}))
    return places


def _headings(
    sheet: Sheet, kind: str, ids: Sequence[str]
) -> tuple[Heading | None, Heading, Heading, Heading | None]:
    headings = sheet.headings
    if sheet.has_header:
        x, y, z = find_axes(sheet, "x", "xyz")
        if not (x and y):
            is_geographic = called(headings, ("lat", "latitude"))
            advice = "turn degrees into metres from some point of the site" if is_geographic else ""
            raise sheet.lacks(f"the column {'y' if x else 'x'}", advice)
        names = NAMES["anchor_id"] if kind == "anchor" else (*NAMES["tag_id"], "id", "name")
        return only_one(sheet, called(headings, (*names, "node_id", "node"))), x, y, z
    has_names = any(row[0].strip("-+.,0123456789 ") for row in sheet.sample)
    has_names |= {row[0].strip() for row in sheet.sample} == set(ids[:SAMPLE])
    if len(headings) == 4 or (len(headings) == 3 and has_names):
        name, x, y, *rest = headings
        return name, x, y, rest[0] if rest else None
    if len(headings) in (2, 3) and ids:
        x, y, *rest = headings
        return None, x, y, rest[0] if rest else None
    raise sheet.lacks(
        f"{kind}_id, x, y and z", f"add one, or list the rows' ids in input.{kind}_ids"
    )
