"""Keeps one stream's stamps in order, so that no single bad stamp can silence it."""

from typing import Generic, TypeVar

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.events import SECOND, Imu, Odometry, Odometry3D, RangeEpoch
from csrukf_ros.tracking.limits import MAX_STAMP
from csrukf_ros.tracking.tally import Tally

Stamped = TypeVar("Stamped", bound=RangeEpoch | Odometry | Odometry3D | Imu)

JUMP = SECOND  # a larger step, either way, needs confirming
STAMPS_TO_CONFIRM_REWIND = 3
SLOWEST_STEP = 30 * SECOND  # that a stream may usually have
# Stamps that are floats, and step by between these, are in seconds and not in nanoseconds.
ROUNDING, SHORTEST_FLOAT_STEP = 1e-4, 1000


class StampGuard(Generic[Stamped]):
    """Drops late events, and holds a jump in time until later events confirm or refute it."""

    def __init__(self, stream: str, drops: Tally) -> None:
        self._stream, self._drops = stream, drops
        self._last: Stamped | None = None
        self._held: list[Stamped] = []
        self._usual_step = 0

    def admit(self, event: Stamped) -> tuple[bool, list[Stamped]]:
        """Whether time has started afresh, and the events to process now."""
        last = self._last
        held: list[Stamped] = self._held
        if not -MAX_STAMP <= event.stamp <= MAX_STAMP:
            self._drops.add("bad_stamp", f"a stamp of {self._stream} is out of range")
            return False, []
        if last is None:
            return False, self._pass([event])
        step = event.stamp - last.stamp
        if not isinstance(step, int | np.integer) and ROUNDING < abs(step) < SHORTEST_FLOAT_STEP:
            raise CsrukfError(
                f"stamps are in nanoseconds, but those of {self._stream} go from {last.stamp} to "
                f"{event.stamp}: for a time in seconds, give round(time * 1e9)"
            )
        if -JUMP <= step < 0:
            self._drops.add("late", f"{self._stream} stamped {-step / SECOND:.3f} s out of order")
            return False, []
        if 0 <= step <= JUMP + 2 * self._usual_step or (step > 0 and _gap_is_real(last, event)):
            if held and last.stamp < held[0].stamp <= held[-1].stamp <= event.stamp:
                held.append(event)  # which bears the jump out
                self._held = []
                return False, self._pass(held)
            self._discard_held()
            return False, self._pass([event])
        if held and (event.stamp <= held[-1].stamp or (held[-1].stamp < last.stamp) != (step < 0)):
            self._discard_held()
        held.append(event)
        if len(held) < (STAMPS_TO_CONFIRM_REWIND if step < 0 else 2):
            return False, []
        if step > 0 and event.stamp - held[0].stamp > 2 * (held[0].stamp - last.stamp):
            return False, self._pass([held.pop(0)])  # a second jump, which needs its own witness
        self._held = []
        return step < 0, self._pass(held)

    def _pass(self, events: list[Stamped]) -> list[Stamped]:
        if len(events) > 1:
            self._usual_step = min(events[-1].stamp - events[-2].stamp, SLOWEST_STEP)
        elif self._usual_step and self._last:
            self._usual_step = min(self._usual_step, events[0].stamp - self._last.stamp)
        self._last = events[-1]
        return events

    def _discard_held(self) -> None:
        if self._held and self._last:
            jump = (self._held[0].stamp - self._last.stamp) / SECOND
            explanation = f"{self._stream} stamped {jump:+.1f} s from its neighbours"
            self._drops.add("bad_stamp", explanation, len(self._held))
            self._held.clear()


def _gap_is_real(last: Stamped, event: Stamped) -> bool:
    if last.received is None or event.received is None:
        return False
    return abs((event.stamp - last.stamp) - (event.received - last.received)) <= JUMP
