"""Tells this program's results from the user's files, by what they hold.

No list of results is kept, so those of an earlier release, and copied ones, are known too.
"""

import json
import re
from pathlib import Path
from typing import Any

HEAD = 65_536  # bytes that are looked at; a calibration's heading comes first
LARGEST_METRICS = 2**24  # bytes
PICTURE_MARK = {"Software": "csrukf"}
_BEGINNINGS = {
    ".csv": rb"time,x,y,yaw,var_x,cov_xy,var_y,var_yaw,state\b|x,y,error\r?\n",
    ".html": rb"<!doctype html>.*?<style>\s+body \{ font: 15px/1\.45 system-ui",
    ".json": rb'\{"format": "csrukf_ros survey"|\{\s+"preset":.*"state_shares":|.*"CSRUKF": \{',
    ".md": rb"\| case \| robust \| CSRUKF \|",
    ".png": rb".*tEXtSoftware\0csrukf",
    ".tum": rb"-?\d+\.\d+( -?\d+\.\d{6}){2}( \S+){3}( -?\d\.\d{9}){2}\r?\n",
}
_CALIBRATION = rb"(#[^\n]*\n)*?# (Fitted to (\d+ ranges|\d+ distances|no drive)|Set up on the)"
_STUDY_PICTURES = "rmse.png", "cdf.png"


def is_ours(path: Path) -> bool:
    """Whether it is a result of the kind that its name says."""
    if path.name in _STUDY_PICTURES:
        return is_ours(path.with_name("study.json"))
    if path.suffix not in _BEGINNINGS or not _begins_with(path, _BEGINNINGS[path.suffix]):
        return False
    if path.suffix != ".tum":
        return True
    # The format has no room for a mark, so the result that was written with it vouches for it.
    if path.name == "truth.tum":
        return _count_lines(path) == own_metrics(path.with_name("metrics.json")).get("scored_poses")
    return is_ours(path.with_suffix(".csv"))


def is_calibration(path: Path) -> bool:
    """Whether it is a parameter file that `calibrate` or the page wrote."""
    return _begins_with(path, _CALIBRATION)


def own_metrics(path: Path) -> dict[str, Any]:
    """Empty unless replay wrote it."""
    if not is_ours(path) or path.stat().st_size > LARGEST_METRICS:
        return {}
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        return {}


def _begins_with(path: Path, pattern: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(pattern, file.read(HEAD), re.DOTALL))


def _count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(1 for _ in file)
