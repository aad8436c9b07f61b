"""A map as nav2's map server reads it: a YAML file that names an image."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.text import plain_number
from csrukf_ros.inputs.files.yaml_file import compose
from csrukf_ros.tracking.declaration import finite_number
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.tracking.models.floor_plan import UNKNOWN, FloorPlan, check_size

_MODES = "trinary", "scale", "raw"
_UNKNOWN_GREY = 205
_FLAGS = {"0": False, "false": False, "1": True, "true": True}


def read_map(path: Path, grey_is_unknown: bool = False) -> OccupancyMap:
    """Some map savers write a `free_thresh` by which their own grey for unknown is free."""
    root = compose(path)
    entries = root.value if isinstance(root, yaml.MappingNode) else []
    fields = {str(key.value).lower(): value for key, value in entries}
    try:
        grid = _grid(fields, path.parent, grey_is_unknown)
        FloorPlan(grid)
    except CsrukfError as error:
        raise CsrukfError(f"{path}: {error}") from None
    return grid


def _grid(fields: dict[str, Any], folder: Path, grey_is_unknown: bool) -> OccupancyMap:
    def text(name: str, default: str | None = None) -> str:
        if name not in fields and default is not None:
            return default
        if not isinstance(fields.get(name), yaml.ScalarNode):
            raise CsrukfError(f"a map server's YAML file needs a value for {name}")
        return str(fields[name].value).strip()

    def number(name: str, value: object) -> float:
        return finite_number(name, plain_number(str(value), decimal_comma=True))

    image, origin = text("image"), fields.get("origin")
    if not (isinstance(origin, yaml.SequenceNode) and len(origin.value) == 3):
        raise CsrukfError("origin must be [x, y, yaw]")
    resolution, free, occupied = (
        number(name, text(name)) for name in ("resolution", "free_thresh", "occupied_thresh")
    )
    mode = text("mode", "trinary").lower()
    negate = _FLAGS.get(text("negate", "0").lower())
    if mode not in _MODES or negate is None or not 0 <= free < occupied <= 1:
        raise CsrukfError(
            f"mode must be one of {', '.join(_MODES)}, negate 0 or 1, and free_thresh below "
            "occupied_thresh, both from 0 to 1"
        )
    shades, is_opaque = _read_image(folder / Path(image).expanduser())
    cells = _occupancy_of_shades(mode, negate, free, occupied)[shades]
    if grey_is_unknown and mode != "raw" and not negate and shades.max() > _UNKNOWN_GREY:
        cells[shades == _UNKNOWN_GREY] = UNKNOWN
    if mode != "raw" and is_opaque is not None:
        cells[~is_opaque] = UNKNOWN
    corner = [number("origin", each.value) for each in origin.value]
    return OccupancyMap(cells[::-1], resolution, *corner)  # an image begins at the top


def _occupancy_of_shades(mode: str, negate: bool, free: float, occupied: float) -> NDArray[np.int8]:
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= 100, shades, UNKNOWN).astype(np.int8)
    darkness = (shades if negate else 255 - shades) / 255
    between = np.round(100 * (darkness - free) / (occupied - free)) if mode == "scale" else UNKNOWN
    return np.select([darkness <= free, darkness >= occupied], [0, 100], between).astype(np.int8)


def _read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our limit is lower
            image = Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG"))
        with image:
            check_size(*image.size)
            if image.mode.startswith("I"):
                return (np.asarray(image) >> 8).astype(np.uint8), None
            has_alpha = "A" in image.mode or "transparency" in image.info
            alpha = np.asarray(image.convert("RGBA").getchannel("A")) == 255 if has_alpha else None
            return np.asarray(image.convert("L")), alpha
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        why = getattr(error, "strerror", None) or error
        raise CsrukfError(f"its image {path} cannot be read as PGM or PNG: {why}") from None
