"""The survey as a JSON file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.limits import MAX_SURVEY_CHARACTERS
from csrukf_ros.inputs.files.text import read_text
from csrukf_ros.tracking.events import Survey, SurveyedLink, path_std_of, with_path_std
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_RANGE

FORMAT, VERSION = "csrukf_ros survey", 2
COLUMNS = ["x", "y", "z", "excess", "spread"]
_LEAST_CAUTION, _MOST_CAUTION = 0.1, 100  # factors on a link's spread; beyond them it is damage


def format_survey(survey: Survey) -> str:
    links = {
        name: {
            "anchor": list(link.anchor),
            "clear_excess": round(link.clear_excess, 4),
            "caution": round(link.caution, 3),
            "places": np.column_stack([link.places, link.excesses, link.spreads]).round(3).tolist(),
        }
        for name, link in survey.links.items()
    }
    whole = {"format": FORMAT, "version": VERSION, "columns": COLUMNS}
    whole |= {"path_std": round(path_std_of(survey), 4), "links": links}
    return json.dumps(whole).replace("], [", "],\n[") + "\n"


def read_survey(path: Path) -> Survey:
    advice = "run csrukf calibrate again, or leave survey_file empty"
    try:
        whole = json.loads(read_text(path, MAX_SURVEY_CHARACTERS).rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise CsrukfError(f"{path} is damaged, or no survey: {error}; {advice}") from None
    if not isinstance(whole, dict) or whole.get("format") != FORMAT:
        raise CsrukfError(f"{path} is no survey: {advice}")
    if whole.get("version") not in range(1, VERSION + 1):
        raise CsrukfError(
            f"{path} is a survey of version {whole.get('version')!r:.20}, and this release reads "
            f"up to version {VERSION}: upgrade csrukf_ros, or {advice}"
        )
    try:
        survey = Survey({name: _link(name, link) for name, link in whole["links"].items()})
        return with_path_std(survey, _path_std(whole))
    except KeyError as error:
        raise CsrukfError(f"{path} is damaged: {error} is missing; {advice}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise CsrukfError(f"{path} is damaged: {str(error)[:200]}; {advice}") from None


def _path_std(whole: dict[str, Any]) -> float:
    """Version 1 was always made with a reference, and has none."""
    path_std = 0.0 if whole["version"] == 1 else float(whole["path_std"])
    if not 0 <= path_std <= MAX_RANGE:
        raise ValueError("path_std is out of range")
    return path_std


def _link(name: str, link: dict[str, Any]) -> SurveyedLink:
    table = np.array(link["places"], dtype=float)
    x, y, z = map(float, link["anchor"])
    clear, caution = float(link["clear_excess"]), float(link["caution"])
    limits = [MAX_COORDINATE] * 3 + [MAX_RANGE] * 2
    if table.shape[1:] != (len(COLUMNS),) or not (np.abs(table) <= limits).all():
        raise ValueError(f"each place of anchor {name} must be finite {', '.join(COLUMNS)}")
    if not (abs(clear) <= MAX_RANGE and _LEAST_CAUTION <= caution <= _MOST_CAUTION):
        raise ValueError(f"the clear_excess or caution of anchor {name} is out of range")
    places, excesses, spreads = table[:, :3], table[:, 3], table[:, 4]
    return SurveyedLink((x, y, z), places, excesses, spreads, clear, caution)
