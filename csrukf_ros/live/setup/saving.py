"""Writes a draft as the files that the node loads."""

from dataclasses import replace
from itertools import count
from pathlib import Path

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import is_ours
from csrukf_ros.inputs.configuration.loading import SiteOptions
from csrukf_ros.inputs.recordings.opening import DriveOptions
from csrukf_ros.live.setup.draft import Draft
from csrukf_ros.site.calibrated import Calibrated
from csrukf_ros.site.files import SiteFiles
from csrukf_ros.site.known.radio import placed_part
from csrukf_ros.site.learning.store import unused_name
from csrukf_ros.tracking.tracks.fix import FEWEST_ANCHORS
from csrukf_ros.viewer.backdrop import Backdrop, format_picture, picture_beside

NAME = "site"
REMARK = "Set up on the page of csrukf live."


class Saver:
    """It updates the parameter file if that is ours, or else takes a new name in `folder`."""

    def __init__(self, options: SiteOptions, folder: Path) -> None:
        self._options, self._folder = DriveOptions(options), folder
        self._files: SiteFiles | None = None

    def save(self, draft: Draft, picture: Backdrop | None, role: str) -> tuple[Path, list[str]]:
        """The parameter file, and warnings."""
        if len(draft.placed) < FEWEST_ANCHORS:
            raise CsrukfError(f"a site needs {FEWEST_ANCHORS} anchors with a place")
        settings, anchors = placed_part(draft.given)
        fitted = draft.given._replace(settings=replace(settings, role=role), anchors=anchors)
        self._files = files = self._files or self._own_files() or self._new_files()
        beside, name = Destination(files.parameters.parent), picture_beside(files.parameters).name
        if picture:
            if (path := beside.folder / name).exists() and not is_ours(path):
                raise CsrukfError(f"the picture cannot be saved: move your own {path} away first")
            with beside.staged() as folder:
                (folder / name).write_bytes(format_picture(picture))
        warnings = files.write(
            Calibrated(fitted, draft.site, {}, [], [REMARK], {}), has_report=False
        )
        if not picture:
            warnings += _set_aside(beside.folder / name)
        return files.parameters.resolve(), warnings

    def _own_files(self) -> SiteFiles | None:
        params = self._options.site.params
        try:
            return SiteFiles(params, self._options) if params else None
        except CsrukfError:  # it is the user's own
            return None

    def _new_files(self) -> SiteFiles:
        stems = (f"{NAME}-{number}" if number > 1 else NAME for number in count(1))
        stem = next(each for each in stems if not any(self._folder.glob(f"{each}.*")))
        return SiteFiles(self._folder / f"{stem}.yaml", self._options)


def _set_aside(picture: Path) -> list[str]:
    if not is_ours(picture):
        return []
    return [f"the removed picture is kept as {picture.rename(unused_name(picture)).name}"]
