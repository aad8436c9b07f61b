"""The survey as a JSON file."""

import json
from math import isnan, nan
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import declaration_of
from csrukf_ros.inputs.files.limits import MAX_SURVEY_CHARACTERS
from csrukf_ros.inputs.files.text import read_text
from csrukf_ros.inputs.known_site import Cells, KnownAnchor, KnownSite, Place, Term
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import Survey, path_std_of
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_RANGE
from csrukf_ros.tracking.settings import OFFSET_PREFIX

FORMAT, VERSION = "csrukf_ros survey", 3
COLUMNS = ["x", "y", "z", "excess", "spread", "weight", "age"]
SHARED_TERMS = "range_offset", "range_scale", "range_delay"
_ADVICE = "run csrukf calibrate again, or leave survey_file empty"
_OLD_COLUMNS = COLUMNS[:5]  # before version 3
_OLD_STD = 0.05  # m, taken for an anchor whose own was not stored
_LEAST_CAUTION, _MOST_CAUTION = 0.1, 100  # factors on a link's spread; beyond them it is damage
_MOST_WEIGHT, _MOST_AGE = 1e6, 1e12  # likewise


def read_survey(path: Path) -> Survey:
    return read_site(path).survey


def format_survey(survey: Survey) -> str:
    anchors = {
        name: KnownAnchor(
            link.anchor, _OLD_STD, link.anchor, Cells.fresh(link), link.clear_excess, link.caution
        )
        for name, link in survey.links.items()
    }
    return format_site(KnownSite(anchors, {}, path_std_of(survey)))


def format_site(site: KnownSite) -> str:
    links = {
        name: {
            "anchor": list(anchor.position),
            "std": round(anchor.std, 4),
            "given": [None if isnan(each) else each for each in anchor.given],
            "is_gone": anchor.is_gone,
            "clear_excess": round(anchor.clear_excess, 4),
            "caution": round(anchor.caution, 3),
            "places": np.column_stack(anchor.cells).round(3).tolist(),
        }
        for name, anchor in site.anchors.items()
    }
    whole = {
        "format": FORMAT,
        "version": VERSION,
        "columns": COLUMNS,
        "path_std": round(site.path_std, 4),
        "radio": {name: term._asdict() for name, term in site.radio.items()},
        "links": links,
    }
    return json.dumps(whole, allow_nan=False).replace("], [", "],\n[") + "\n"


def read_site(path: Path) -> KnownSite:
    try:
        whole = json.loads(read_text(path, MAX_SURVEY_CHARACTERS).rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise CsrukfError(f"{path} is damaged, or no survey: {error}; {_ADVICE}") from None
    if not isinstance(whole, dict) or whole.get("format") != FORMAT:
        raise CsrukfError(f"{path} is no survey: {_ADVICE}")
    if whole.get("version") not in range(1, VERSION + 1):
        raise CsrukfError(
            f"{path} is a survey of version {whole.get('version')!r:.20}, and this release reads "
            f"up to version {VERSION}: upgrade csrukf_ros, or {_ADVICE}"
        )
    try:
        return _site(whole)
    except KeyError as error:
        raise CsrukfError(f"{path} is damaged: {error} is missing; {_ADVICE}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, CsrukfError) as error:
        raise CsrukfError(f"{path} is damaged: {str(error)[:200]}; {_ADVICE}") from None


def cause_of(error: CsrukfError) -> str:
    """That of `read_site`, for a caller who has other advice to give."""
    return str(error).removesuffix(_ADVICE).removesuffix(", or ").rstrip(":; ")


def _site(whole: dict[str, Any]) -> KnownSite:
    version = whole["version"]
    # Version 1 was always made with a reference.
    path_std = 0.0 if version == 1 else _std("path_std", whole["path_std"])
    if version < VERSION:
        anchors = {name: _old_anchor(name, link) for name, link in whole["links"].items()}
        return KnownSite(anchors, {}, path_std)
    anchors = {name: _anchor(name, link) for name, link in whole["links"].items()}
    AnchorMap({name: each.position for name, each in anchors.items()} or None)  # checks the ids
    names = {*SHARED_TERMS, *(OFFSET_PREFIX + name for name in anchors)}
    if unknown := whole["radio"].keys() - names:
        raise ValueError(f"{min(unknown)} is no parameter of these radios")
    radio = {name: _term(name, term) for name, term in whole["radio"].items()}
    return KnownSite(anchors, radio, path_std)


def _old_anchor(name: str, link: dict[str, Any]) -> KnownAnchor:
    """Each place is from one drive, and the parameter file had the anchor where the survey does."""
    if not link["places"]:
        raise ValueError(f"each place of anchor {name} must be finite {', '.join(_OLD_COLUMNS)}")
    places = [[*row, 1.0, 0.0] for row in link["places"]]
    lacking = {"std": _OLD_STD, "given": link["anchor"], "is_gone": False}
    return _anchor(name, link | lacking | {"places": places})


def _anchor(name: str, link: dict[str, Any]) -> KnownAnchor:
    clear, caution = float(link["clear_excess"]), float(link["caution"])
    if not (abs(clear) <= MAX_RANGE and _LEAST_CAUTION <= caution <= _MOST_CAUTION):
        raise ValueError(f"the clear_excess or caution of anchor {name} is out of range")
    if not isinstance(link["is_gone"], bool):
        raise ValueError(f"is_gone of anchor {name} must be true or false")
    return KnownAnchor(
        position=_place(name, link["anchor"]),
        std=_std(f"the std of anchor {name}", link["std"]),
        given=_given(name, link["given"]),
        cells=_cells(name, link["places"]),
        clear_excess=clear,
        caution=caution,
        is_gone=link["is_gone"],
    )


def _cells(name: str, rows: list[list[float]]) -> Cells:
    table = np.zeros((0, len(COLUMNS))) if rows == [] else np.array(rows, dtype=float)
    limits = [MAX_COORDINATE] * 3 + [MAX_RANGE] * 2 + [_MOST_WEIGHT, _MOST_AGE]
    if table.shape[1:] != (len(COLUMNS),) or not (np.abs(table) <= limits).all():
        raise ValueError(f"each place of anchor {name} must be finite {', '.join(COLUMNS)}")
    cells = Cells(table[:, :3], *table[:, 3:].T)
    if (cells.weights <= 0).any() or (cells.ages < 0).any():
        raise ValueError(f"a place of anchor {name} has no weight, or a negative age")
    return cells


def _place(name: str, given: list[float]) -> Place:
    x, y, z = map(float, given)
    if not all(abs(each) <= MAX_COORDINATE for each in (x, y, z)):
        raise ValueError(f"the position of anchor {name} is out of range")
    return x, y, z


def _given(name: str, given: list[Any]) -> Place:
    if given[:2] == [None, None]:
        return nan, nan, _place(name, [0.0, 0.0, *given[2:]])[2]
    return _place(name, given)


def _term(name: str, term: dict[str, Any]) -> Term:
    declared = declaration_of(name)
    assert declared, "the name has been checked"
    value, given = (float(str(declared.accept(name, term[key]))) for key in ("value", "given"))
    return Term(value, _std(f"the std of {name}", term["std"]), given)


def _std(what: str, given: float) -> float:
    if not 0 <= float(given) <= MAX_RANGE:
        raise ValueError(f"{what} is out of range")
    return float(given)
