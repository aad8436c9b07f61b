"""Results appear whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from csrukf_ros.errors import CsrukfError


@contextmanager
def staged(folder: Path, outdated: tuple[str, ...] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if the block succeeds.

    Files named in `outdated` belong to an earlier run, and go if this one does not write them.
    """
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    except OSError as error:
        raise CsrukfError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        yield scratch
        written = [path.name for path in scratch.iterdir()]
        for name in written:
            if (folder / name).is_dir():
                raise CsrukfError(f"cannot write {folder / name}: a folder has that name")
        for name in written:
            (scratch / name).replace(folder / name)
        for name in set(outdated) - set(written):
            (folder / name).unlink(missing_ok=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
