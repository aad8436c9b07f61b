"""Writes a calibration's files, and keeps the other nodes' parameters with ours."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from zlib import crc32

from filelock import Timeout

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.evaluation.output import Destination
from csrukf_ros.evaluation.own_files import is_calibration, is_ours
from csrukf_ros.inputs.configuration.other_nodes import other_nodes_text, own_headings
from csrukf_ros.inputs.configuration.parameter_file import ParameterFile
from csrukf_ros.inputs.known_site import UNKNOWN_SITE, KnownSite
from csrukf_ros.inputs.recordings.opening import DriveOptions
from csrukf_ros.inputs.survey_file import cause_of, format_site, read_site
from csrukf_ros.site.calibrated import Calibrated
from csrukf_ros.site.learning.store import lock_of, previous_of, unused_name
from csrukf_ros.site.parameter_text import calibration_text

_CHECKSUM = "# Checksum, by which calibrate notices your changes and keeps a copy:"


class SiteFiles:
    """The parameter file `out`, and the survey and report beside it.

    Making one refuses to replace the user's own files, so do that before the long fit.
    """

    def __init__(self, out: Path, given: DriveOptions, also_read: Sequence[Path] = ()) -> None:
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
        read = [each for each in (*given.files, *also_read) if each != params]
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
        with self._not_being_learnt(), self._destination.staged() as folder:
            if _has_text(self.parameters) and _was_edited(self.parameters):
                copy = unused_name(self.parameters)
                shutil.copy(self.parameters, folder / copy.name)
                warnings.append(f"{self.parameters} may have had changes of yours: {copy} has them")
            (folder / self.parameters.name).write_text(_with_checksum(text), encoding="utf-8")
            if result.has_survey:
                warnings += self._keep_survey(folder)
                (folder / self.survey.name).write_text(format_site(result.site), encoding="utf-8")
            if has_report:
                from csrukf_ros.site.report import write_report  # only then is Matplotlib loaded

                title = f"Calibration of {self.parameters.name}"
                write_report(folder / self.report.name, title, result)
        return warnings

    def replaced_site(self) -> KnownSite:
        with suppress(CsrukfError):  # `write` reports it
            return read_site(self.survey)
        return UNKNOWN_SITE

    def _keep_survey(self, folder: Path) -> list[str]:
        """The one that is replaced."""
        if not _has_text(self.survey):
            return []
        try:
            read_site(self.survey)
        except CsrukfError as error:
            copy = unused_name(self.survey)
            shutil.copy(self.survey, folder / copy.name)
            return [f"{cause_of(error)}. It is kept as {copy}"]
        previous = previous_of(self.survey)
        if not previous.exists() or is_ours(previous):
            shutil.copy(self.survey, folder / previous.name)
        return []

    @contextmanager
    def _not_being_learnt(self) -> Iterator[None]:
        lock = lock_of(self.survey)
        try:
            if Path(lock.lock_file).exists():
                lock.acquire()
        except Timeout:
            raise CsrukfError(
                f"cannot write {self.survey}: a node is learning there; stop it, or give "
                "another --out"
            ) from None
        try:
            yield
        finally:
            lock.release()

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
