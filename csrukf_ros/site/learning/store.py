"""The survey file of a learner. It is always whole, and has one writer."""

import os
from pathlib import Path

from filelock import FileLock, Timeout

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.known_site import UNKNOWN_SITE, KnownSite
from csrukf_ros.inputs.survey_file import cause_of, format_site, read_site


def previous_of(path: Path) -> Path:
    """Where the last good file is kept."""
    return path.with_name(f"{path.stem}.previous{path.suffix}")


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
        try:
            self.site = _read(self.path)
        except CsrukfError as error:
            self.problem = _left_alone(error)
            self._fall_back(previous_of(self.path))

    @property
    def can_save(self) -> bool:
        return self._lock is not None

    def save(self, site: KnownSite) -> None:
        """It never raises, but sets `problem`."""
        if self.path is None or self._lock is None:
            return
        try:
            _read(self.path)  # someone else may have put another file there
            previous = previous_of(self.path)
            if _has_text(self.path) and (not _has_text(previous) or _is_survey(previous)):
                _replace(previous, self.path.read_bytes())
            _replace(self.path, format_site(site).encode())
            self.problem = ""
        except CsrukfError as error:
            self.problem = _left_alone(error)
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

    def _fall_back(self, previous: Path) -> None:
        if _is_survey(previous):
            self.site = read_site(previous)
            self.problem += f". The last good one, {previous}, is used"


def _read(path: Path) -> KnownSite:
    """An empty file holds nothing that could be lost."""
    is_absent = not path.exists() or (path.is_file() and not _has_text(path))
    return UNKNOWN_SITE if is_absent else read_site(path)


def _left_alone(error: CsrukfError) -> str:
    return f"{cause_of(error)}. It is left alone, and nothing is saved until you move it away"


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
