"""The floor plan under the map: an occupancy grid, or the user's picture."""

import json
import warnings
from cmath import rect
from collections.abc import Callable
from io import BytesIO
from math import isfinite
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps
from PIL.PngImagePlugin import PngInfo

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.events import OccupancyMap
from csrukf_ros.tracking.models.coarse_map import coarsened
from csrukf_ros.tracking.models.floor_plan import OCCUPIED
from csrukf_ros.viewer.scene import Json

LONGEST_SIDE = 2400  # pixels that are kept
MOST_PIXELS = 50_000_000  # of an upload
FORMATS = "PNG", "JPEG", "WEBP", "BMP", "GIF", "PPM"
PLACEMENT, VERSION = "csrukf_ros floor", 1  # a saved picture's text chunk
# Red, green, blue and opacity of unknown, free and occupied cells, for a light or a dark page.
_COLOURS = np.array([(0, 0, 0, 0), (128, 148, 176, 30), (112, 128, 152, 255)], np.uint8)


class Backdrop(NamedTuple):
    """`x` and `y` are its lower left corner. A grid's cells are drawn sharp, and a picture pale."""

    png: bytes
    x: float
    y: float
    yaw: float
    width: float
    height: float
    is_picture: bool

    def placement(self) -> Json:
        return {name: value for name, value in self._asdict().items() if name != "png"}

    def scaled_to(self, width: float) -> "Backdrop":
        """About its middle."""
        height = self.height * width / self.width
        x, y = self.x + (self.width - width) / 2, self.y + (self.height - height) / 2
        return self._replace(x=x, y=y, width=width, height=height)


def of_grid(grid: OccupancyMap) -> Backdrop:
    """Without the unknown margins, which would leave the site small in a view of all."""
    cells = np.asarray(grid.cells)
    rows, columns = (np.flatnonzero(cells.max(axis=axis) >= 0) for axis in (1, 0))
    corner = complex(grid.x, grid.y)
    if len(rows):
        cells = cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        corner += complex(columns[0], rows[0]) * rect(grid.resolution, grid.yaw)
    coarse = coarsened(grid._replace(cells=cells), LONGEST_SIDE)
    kinds = np.digitize(coarse.cells[::-1], (0, OCCUPIED))  # an image begins at the top
    height, width = (count * coarse.resolution for count in coarse.cells.shape)
    png = _encoded(Image.fromarray(_COLOURS[kinds]))
    return Backdrop(png, corner.real, corner.imag, grid.yaw, width, height, is_picture=False)


def of_picture(data: bytes, middle: complex, width: float) -> Backdrop:
    """It is encoded anew, so that other browsers get only its pixels."""
    image = _decoded(data)
    height = width * image.height / image.width
    corner = middle - complex(width, height) / 2
    return Backdrop(_encoded(image), corner.real, corner.imag, 0.0, width, height, is_picture=True)


def picture_beside(parameter_file: Path) -> Path:
    return parameter_file.with_name(f"{parameter_file.stem}.floor.png")


def format_picture(picture: Backdrop) -> bytes:
    """A PNG file that knows its place."""
    text = PngInfo()
    text.add_text("Software", "csrukf")
    placement = {"version": VERSION, "x": picture.x, "y": picture.y, "width": picture.width}
    text.add_text(PLACEMENT, json.dumps(placement))
    return _encoded(Image.open(BytesIO(picture.png)), text)


def read_picture(path: Path) -> Backdrop:
    try:
        image = _decoded(path.read_bytes())
        placement = json.loads(image.info[PLACEMENT])
        version, x, y, width = (float(placement[key]) for key in ("version", "x", "y", "width"))
        is_sound = isfinite(x + y + width) and width > 0
    except (CsrukfError, KeyError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        raise CsrukfError(f"{path} is no floor picture that the page has saved: add it there again")
    if version > VERSION:
        raise CsrukfError(f"{path} is from a later release: upgrade csrukf_ros")
    return Backdrop(_encoded(image), x, y, 0.0, width, width * image.height / image.width, True)


def saved_picture(parameter_file: Path | None, warn: Callable[[str], None]) -> Backdrop | None:
    if not (parameter_file and picture_beside(parameter_file).is_file()):
        return None
    try:
        return read_picture(picture_beside(parameter_file))
    except CsrukfError as error:
        warn(str(error))
        return None


def _decoded(data: bytes) -> Image.Image:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of its size, whose limit is ours, or of broken EXIF
            image = Image.open(BytesIO(data), formats=FORMATS)
            if image.width * image.height <= MOST_PIXELS:
                return _shrunk(image)
    except Image.DecompressionBombError:
        pass
    except Exception:  # Pillow's decoders raise all kinds
        raise CsrukfError("that file cannot be read as a picture: give a PNG or a JPEG") from None
    raise CsrukfError(f"the picture has over {MOST_PIXELS:,} pixels: make it smaller")


def _shrunk(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16 bits of grey
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    image.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    upright = ImageOps.exif_transpose(image) or image  # a phone's photo may lie on its side
    return upright.convert("RGBA")


def _encoded(image: Image.Image, text: PngInfo | None = None) -> bytes:
    file = BytesIO()
    image.save(file, "PNG", pnginfo=text, exif=None, compress_level=3)
    return file.getvalue()
