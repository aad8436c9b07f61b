"""Lets a command that is told to stop remove its scratch files first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import active_children

SIGNALLED = 128  # the shell adds the signal's number to this, for the exit status
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def tidy_stops() -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    is_main = threading.current_thread() is threading.main_thread()
    handled = [each for each in _STOPS if is_main and signal.getsignal(each) is signal.SIG_DFL]
    for each in handled:
        signal.signal(each, _stop)
    try:
        yield
    finally:
        for each in handled:
            signal.signal(each, signal.SIG_DFL)


def _stop(number: int, _frame: object) -> None:
    for worker in active_children():  # or their pool would wait for them
        worker.terminate()
    raise SystemExit(SIGNALLED + number)
