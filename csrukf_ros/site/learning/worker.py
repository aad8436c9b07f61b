"""Fits in a process of their own, which can neither slow the tracker nor take it down."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress

from csrukf_ros.errors import CsrukfError

TIMEOUT = 300.0  # s
NICENESS = 10
# Makes glibc give large arrays back when they are freed, which saves a third of a fit's memory.
THRIFTY_MALLOC = {"MALLOC_MMAP_THRESHOLD_": "1000000"}
COMMAND = sys.executable, "-m", __name__


class FitError(CsrukfError):
    """A fit has crashed or hung. One that merely finds no site raises a plain `CsrukfError`."""


class Worker:
    """One thread calls `learn`, and another may `stop` it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def learn(self, task: object) -> object:
        pipe = subprocess.PIPE
        path = os.pathsep.join(filter(None, sys.path))
        environment = os.environ | THRIFTY_MALLOC | {"PYTHONPATH": path}
        # In a session of its own, so that the Ctrl-C which stops the node spares its last fit.
        with subprocess.Popen(
            COMMAND, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
        ) as process:
            self._process = process
            try:
                output, errors = process.communicate(pickle.dumps(task), TIMEOUT)
            except subprocess.TimeoutExpired:
                process.kill()
                raise FitError(f"the fit took over {TIMEOUT:.0f} s, and was stopped") from None
        if process.returncode:
            last_words = errors.decode(errors="replace").strip().rpartition("\n")[2]
            raise FitError(f"the fit crashed with status {process.returncode}: {last_words:.200}")
        result = pickle.loads(output)
        if isinstance(result, str):
            raise CsrukfError(result)
        return result

    def stop(self) -> None:
        if self._process:
            self._process.kill()


def main() -> None:
    with suppress(AttributeError, OSError):  # Windows has no niceness
        os.nice(NICENESS)
    from csrukf_ros.site.learning.lesson import (
        learn,  # its imports take a second, so now they yield
    )

    task = pickle.load(sys.stdin.buffer)
    try:
        result: object = learn(task)
    except CsrukfError as error:
        result = str(error)
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    main()
