"""Writes a calibration's files, and keeps the other nodes' parameters with ours."""

import shutil
from itertools import count
from pathlib import Path
from zlib import crc32

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import is_calibration, is_ours
from csrukf_ros.inputs.configuration.other_nodes import other_nodes_text, own_headings
from csrukf_ros.inputs.configuration.parameter_file import ParameterFile
from csrukf_ros.inputs.recordings.opening import DriveOptions
from csrukf_ros.inputs.survey_file import format_survey
from csrukf_ros.site.calibrate import Calibrated, calibration_text
from csrukf_ros.site.report import write_report

_CHECKSUM = "# Checksum, by which calibrate notices your changes and keeps a copy:"


class SiteFiles:
    """The parameter file `out`, and the survey and report beside it.

    Making one refuses to replace the user's own files, so do that before the long fit.
    """

    def __init__(self, out: Path, given: DriveOptions) -> None:
        if out.is_dir():
            raise CsrukfError(f"--out names the parameter file, but {out} is a folder")
        self.parameters, self._site = out, given.site
        self.survey = out.with_name(f"{out.stem}.survey.json")
        self.report = out.with_name(f"{out.stem}.report.html")
        params = given.site.params
        is_update = params is not None and params.exists() and out.exists() and out.samefile(params)
        if is_update and not self._is_result(out):
            raise CsrukfError(
                f"cannot write {out}: it is your own parameter file. Give another --out, and then "
                "use that file in its place: it gets the other nodes' sections too"
            )
        read = [each for each in given.files if each != params]
        self._destination = Destination(out.parent, read, self._is_result)
        self._destination.require_free([out.name, self.survey.name, self.report.name])

    def write(self, result: Calibrated, has_report: bool = True) -> list[str]:
        """Returns warnings."""
        params, namespace = self._site.params, self._site.namespace
        shared, warnings = {}, []
        if params:
            file = ParameterFile(params)
            shared = file.localizer(namespace)
            if others := [each for each in own_headings(params) if each in file.unread]:
                warnings.append(
                    f"{self.parameters} is for this robot alone, and lacks {listed(others)}: "
                    f"go on using {params} for those"
                )
        sources = [each for each in (params, self.parameters) if each and _has_text(each)]
        text = calibration_text(result, self.survey.name, shared) + other_nodes_text(sources)
        with self._destination.staged() as folder:
            if _has_text(self.parameters) and _was_edited(self.parameters):
                copy = _unused_name(self.parameters)
                shutil.copy(self.parameters, folder / copy.name)
                warnings.append(f"{self.parameters} may have had changes of yours: {copy} has them")
            (folder / self.parameters.name).write_text(_with_checksum(text), encoding="utf-8")
            if result.survey:
                survey = format_survey(result.survey)
                (folder / self.survey.name).write_text(survey, encoding="utf-8")
            if has_report:
                title = f"Calibration of {self.parameters.name}"
                write_report(folder / self.report.name, title, result)
        return warnings

    def _is_result(self, path: Path) -> bool:
        if path.name != self.parameters.name:
            return is_ours(path)
        return is_calibration(path) and len(own_headings(path)) == 1


def _has_text(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _with_checksum(text: str) -> str:
    return f"{text}{_CHECKSUM} {crc32(text.encode()):08x}\n"


def _was_edited(path: Path) -> bool:
    whole = path.read_text(encoding="utf-8", errors="replace")
    return whole != _with_checksum(whole.partition(_CHECKSUM)[0])


def _unused_name(path: Path) -> Path:
    copies = (path.with_name(f"{path.name}.{number}") for number in count(1))
    return next(each for each in copies if not each.exists())
