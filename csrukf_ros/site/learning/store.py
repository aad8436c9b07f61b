"""The survey file of a learner. It is always whole, and has one writer."""

import os
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.known_site import UNKNOWN_SITE, KnownSite
from csrukf_ros.inputs.survey_file import cause_of, format_site, read_site


def previous_of(path: Path) -> Path:
    """Where the last good file is kept."""
    return path.with_name(f"{path.stem}.previous{path.suffix}")


def unused_name(path: Path) -> Path:
    copies = (path.with_name(f"{path.name}.{number}") for number in count(1))
    return next(each for each in copies if not each.exists())


def lock_of(path: Path) -> FileLock:
    """The system releases it when its process ends, however that is."""
    return FileLock(str(path.with_name(f".{path.name}.lock")), timeout=0)


class Store:
    """`site` is what the file held at the start. `problem` says why nothing is saved, if it is not.

    One thread may save while another asks.
    """

    def __init__(self, name: str) -> None:
        self.path = Path(name).expanduser().resolve() if name else None
        self.site, self.problem = UNKNOWN_SITE, ""
        self._lock: FileLock | None = None
        if self.path is None:
            self.problem = "what is learnt will be lost at the end: set survey_file to keep it"
            return
        self._take_lock(self.path)
        previous = previous_of(self.path)
        try:
            self.site = _read(self.path)
        except CsrukfError as error:
            self.problem = _left_alone(error, previous)
        if (self.problem or self.path.is_file()) and not self.site.anchors and _is_survey(previous):
            self.site = read_site(previous)

    @property
    def can_save(self) -> bool:
        return self._lock is not None

    def save(self, site: KnownSite) -> None:
        """It never raises, but sets `problem`."""
        if self.path is None or self._lock is None:
            return
        previous = previous_of(self.path)
        try:
            _read(self.path)  # someone else may have put another file there
            if not self.site.anchors and not _has_text(self.path) and _is_survey(previous):
                previous.rename(unused_name(previous))  # it is of a site that this one starts over
            if _has_text(self.path) and (not _has_text(previous) or _is_survey(previous)):
                _replace(previous, self.path.read_bytes())
            _replace(self.path, format_site(site).encode())
            self.problem = ""
        except CsrukfError as error:
            self.problem = _left_alone(error, previous)
        except OSError as error:
            self.problem = f"cannot save the site in {self.path}: {error.strerror}"

    def close(self) -> None:
        if self._lock:
            self._lock.release()
        self._lock = None

    def _take_lock(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = lock_of(path)
            lock.acquire()
            self._lock = lock
        except Timeout:
            self.problem = (
                f"another process is learning in {path}, so this one saves nothing: give each "
                "robot a survey_file of its own"
            )
        except OSError as error:
            self.problem = f"cannot save the site in {path}: {error.strerror}"


def _read(path: Path) -> KnownSite:
    """An empty file holds nothing that could be lost."""
    is_absent = not path.exists() or (path.is_file() and not _has_text(path))
    return UNKNOWN_SITE if is_absent else read_site(path)


def _left_alone(error: CsrukfError, previous: Path) -> str:
    remedy = f"copy the last good one, {previous}, over it" if _is_survey(previous) else "delete it"
    return f"{cause_of(error)}. It is left alone, and nothing is saved until you {remedy}"


def _has_text(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _is_survey(path: Path) -> bool:
    try:
        read_site(path)
    except CsrukfError:
        return False
    return True


def _replace(path: Path, contents: bytes) -> None:
    """The lock is held, so one name for the partial file will do, and none pile up."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
