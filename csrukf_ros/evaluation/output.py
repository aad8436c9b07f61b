"""Results appear whole or not at all, and replace nothing but earlier results."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.own_files import is_ours


@dataclass(frozen=True)
class Destination:
    """A `folder` for results. A file there may go if it `is_result`, unless it has been `read`."""

    folder: Path
    read: Sequence[Path] = ()
    is_result: Callable[[Path], bool] = is_ours

    def require_free(self, names: Iterable[str]) -> None:
        """Call it before long work too, so that a refusal wastes none."""
        for name in names:
            if obstacle := self._obstacle(self.folder / name):
                raise CsrukfError(f"cannot write {self.folder / name}: {obstacle}")

    @contextmanager
    def staged(self, outdated: Sequence[str] = ()) -> Iterator[Path]:
        """A scratch folder whose files move into `folder` only if the block succeeds.

        Earlier results that are named in `outdated` go, if this run does not write them.
        """
        folder, is_new = self.folder, not self.folder.exists()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
        except OSError as error:
            raise CsrukfError(f"cannot write to {folder}: {error.strerror}") from None
        try:
            yield scratch
            self._take_from(scratch, outdated)
        except OSError as error:
            failed = Path(error.filename) if error.filename else _newest_in(scratch)
            if not failed.is_relative_to(scratch):
                raise
            name = failed.relative_to(scratch)
            raise CsrukfError(f"cannot write {folder / name}: {error.strerror or error}") from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            if is_new and not any(folder.iterdir()):
                folder.rmdir()

    def clear(self, names: Sequence[str]) -> None:
        """Remove those earlier results, and the folder if nothing else is in it."""
        for path in self._results(names):
            path.unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def _results(self, names: Sequence[str]) -> list[Path]:
        paths = (self.folder / name for name in names)
        return [path for path in paths if self.is_result(path) and not self._was_read(path)]

    def _take_from(self, scratch: Path, outdated: Sequence[str]) -> None:
        written = sorted(path.name for path in scratch.iterdir())
        self.require_free(written)
        stale = self._results([name for name in outdated if name not in written])
        for name in written:
            (scratch / name).replace(self.folder / name)
        for path in stale:
            path.unlink()

    def _obstacle(self, path: Path) -> str:
        if not path.exists():
            return ""
        if path.is_dir():
            return "a folder has that name"
        if self._was_read(path):
            return "it is an input of this command; give another --out"
        is_empty = path.is_file() and not path.stat().st_size
        if not (is_empty or self.is_result(path)):
            return "that would replace a file that csrukf did not write; give another --out"
        return ""

    def _was_read(self, path: Path) -> bool:
        return any(each.exists() and path.samefile(each) for each in self.read)


def _newest_in(scratch: Path) -> Path:
    """A failed write does not name its file."""
    files = [path for path in scratch.rglob("*") if path.is_file()]
    return max(files, key=lambda path: path.stat().st_mtime_ns, default=scratch)
