"""Decides when the memory is fitted, and owns what is known of the site."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple, cast

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.site.learning.lesson import USABLE, Lesson, Task, learn
from csrukf_ros.site.learning.memory import Memory
from csrukf_ros.site.learning.store import Store
from csrukf_ros.site.learning.worker import FitError, Worker

# The memory's seconds at which it is fitted. Each fit replaces the one before. After the last, the
# result becomes the base of later ones, and the memory starts again.
MARKS = 20, 40, 80, 160, 280, 400
SOON = 20  # s until the next try, while there is no site that is good enough to track with
SHORTEST = 10  # s that are worth a fit


class Outcome(NamedTuple):
    """Of one fit. Without a `lesson`, `refusal` says why, and `is_fault` whether the fit broke."""

    lesson: Lesson | None
    refusal: str = ""
    is_fault: bool = False


class _Running(NamedTuple):
    outcome: "Future[Outcome]"
    seconds: int


class Teacher:
    """`base` was known before the memory began, and `last` is the latest lesson from that memory.

    If it `is_live`, a fit runs in another process. Otherwise it is done when `begin` returns.
    """

    def __init__(self, store: Store, is_live: bool, start: KnownSite | None = None) -> None:
        self.memory, self.store = Memory(), store
        self.base = store.site if start is None else start
        self.last: Lesson | None = None
        self._fitted = 0  # the memory's seconds at the last fit
        self._running: _Running | None = None
        self._worker = Worker() if is_live else None
        self._thread = ThreadPoolExecutor(max_workers=1)

    @property
    def site(self) -> KnownSite:
        return self.last.site if self.last else self.base

    @property
    def is_busy(self) -> bool:
        return self._running is not None

    @property
    def has_news(self) -> bool:
        """Whether a fit now would see more than the last."""
        return self.memory.seconds >= SHORTEST and self.memory.seconds > self._fitted

    def seconds_to_go(self, can_track: bool) -> int:
        """Of driving, until the next fit."""
        mark = next((each for each in MARKS if each > self._fitted), MARKS[-1])
        is_poor = self.last is not None and self.last.error > USABLE
        if is_poor or not can_track:
            mark = min(mark, self._fitted + max(SOON, self._fitted // 4))
        return max(mark - self.memory.seconds, 0)

    def begin(self, task: Task) -> None:
        self._fitted = self.memory.seconds
        if self._worker:
            outcome = self._thread.submit(self._fit, self._worker.learn, task)
        else:
            outcome = Future()
            outcome.set_result(self._fit(learn, task))
        self._running = _Running(outcome, self._fitted)

    def collect(self, waits: bool = False) -> Outcome | None:
        """That of the running fit, once it is there."""
        if not self._running or not (waits or self._running.outcome.done()):
            return None
        outcome, seconds = self._running.outcome.result(), self._running.seconds
        self._running, self.last = None, outcome.lesson or self.last
        if seconds >= MARKS[-1]:
            self.base, self.last, self._fitted = self.site, None, 0
            self.memory.forget(seconds)
        return outcome

    def abandon(self) -> None:
        """The running fit, for one that sees more. So the memory is kept, even if it is full."""
        if self._running and self._worker:
            while not wait([self._running.outcome], timeout=0.05).done:
                self._worker.stop()
            self._running, self._fitted = self._running._replace(seconds=0), 0

    def close(self) -> None:
        self.abandon()
        self._thread.shutdown()
        self.store.close()

    def _fit(self, method: Callable[[Task], object], task: Task) -> Outcome:
        try:
            lesson = cast(Lesson, method(task))
            self.store.save(lesson.site)
        except FitError as error:
            return Outcome(None, str(error), is_fault=True)
        except CsrukfError as error:
            return Outcome(None, str(error))
        except Exception as error:  # whatever it is, tracking must go on
            return Outcome(None, f"the fit crashed: {error!r:.200}", is_fault=True)
        return Outcome(lesson)
