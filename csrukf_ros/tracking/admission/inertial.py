"""Recent IMU samples, levelled, and what they add up to between two epochs."""

from bisect import bisect_right
from cmath import rect
from math import hypot, pi, remainder, sqrt
from typing import NamedTuple

from csrukf_ros.tracking.admission.attitude import GRAVITY, LEVELLING_TIME, Attitude, Vector
from csrukf_ros.tracking.admission.imu_checks import ImuChecks
from csrukf_ros.tracking.events import SECOND, Imu
from csrukf_ros.tracking.tally import Tally

SAMPLES_KEPT = 4000
TIMEOUT = SECOND // 4


class InertialSample(NamedTuple):
    """In the level frame of its `run`, without gravity. `rates` are as measured."""

    stamp: int
    run: int
    roll: float
    pitch: float
    yaw: float
    turn_rate: float
    horizontal: complex
    vertical: float
    rates: Vector
    roughness: float  # (m/s)² of variance in a second, from not seeing between the samples

    def yaw_at(self, stamp: int) -> float:
        return self.yaw + self.turn_rate * (stamp - self.stamp) / SECOND


class Increment(NamedTuple):
    """Changes of velocity and what they add to the position, in the level frame of the start.

    `leaning` is how much horizontal acceleration the levelling has hidden meanwhile. `missed` is
    the deviation of the velocity that fell between the samples, as in a bump or a landing.
    """

    turn: float
    velocity: complex
    position: complex
    climb_rate: float
    climb: float
    leaning: complex
    missed: float
    last: InertialSample


class InertialTrack:
    def __init__(self, notes: Tally) -> None:
        self._notes, self.checks = notes, ImuChecks()
        self._stamps: list[int] = []
        self._samples: list[InertialSample | None] = []  # None ends a run
        self._attitude: Attitude | None = None  # None while the stream is broken
        self._run = 0
        self.latest_stamp: int | None = None

    def interrupt(self) -> None:
        """The next sample begins a new run."""
        self._attitude = None

    def clear(self) -> None:
        self._stamps.clear()
        self._samples.clear()
        self._attitude = self.latest_stamp = None

    def add(self, imu: Imu) -> None:
        stamp, force, rates = imu.stamp, (imu.ax, imu.ay, imu.az), (imu.gx, imu.gy, imu.gz)
        gap = 0 if self.latest_stamp is None else stamp - self.latest_stamp
        self.latest_stamp, dt = stamp, min(gap, TIMEOUT) / SECOND
        self.checks.hear(force, rates, dt)
        is_clipped = self.checks.is_clipped(force, rates)
        if is_clipped or self.checks.fault:
            if self._attitude:
                self._append(stamp, None)
                if is_clipped:
                    self._notes.add("imu_saturated", "the IMU was at the end of its range")
            self._attitude = None
            return
        if not self.checks.has_gravity:  # then only its turns are of use
            force, rates = (0.0, 0.0, GRAVITY), (0.0, 0.0, imu.gz)
        self._append(stamp, self._levelled(stamp, force, rates, dt, follows_on=gap <= TIMEOUT))

    def _levelled(
        self, stamp: int, force: Vector, rates: Vector, dt: float, follows_on: bool
    ) -> InertialSample:
        last = self._samples[-1] if self._samples else None
        if self._attitude and last and follows_on:
            x, y, z = ((old + new) / 2 for old, new in zip(last.rates, rates, strict=True))
            self._attitude.turn((x, y, z), last.horizontal, dt)
            last_yaw = last.yaw
        else:
            self._attitude, last_yaw = Attitude(force), 0.0
            self._run += 1
        roll, pitch, wrapped = self._attitude.angles
        x, y, z = self._attitude.rotated(force)
        _, _, turn_rate = self._attitude.rotated(rates)
        horizontal, vertical = complex(x, y), z - GRAVITY
        jolt = hypot(abs(horizontal - last.horizontal), vertical - last.vertical) if last else 0.0
        return InertialSample(
            stamp=stamp,
            run=self._run,
            roll=roll,
            pitch=pitch,
            yaw=last_yaw + remainder(wrapped - last_yaw, 2 * pi),
            turn_rate=turn_rate,
            horizontal=horizontal,
            vertical=vertical,
            rates=rates,
            roughness=jolt * jolt * dt / 12,  # it may have come at any time since the last sample
        )

    def _append(self, stamp: int, sample: InertialSample | None) -> None:
        self._stamps.append(stamp)
        self._samples.append(sample)
        if len(self._stamps) > 2 * SAMPLES_KEPT:
            del self._stamps[:SAMPLES_KEPT], self._samples[:SAMPLES_KEPT]

    def at(self, stamp: int) -> InertialSample | None:
        index = bisect_right(self._stamps, stamp) - 1
        return (
            self._samples[index] if index >= 0 and stamp - self._stamps[index] <= TIMEOUT else None
        )

    def turn_between(self, start: int, end: int) -> float | None:
        """As `between`, but only the turn."""
        first, last = self.at(start), self.at(end)
        if not (first and last and first.run == last.run):
            return None
        return last.yaw_at(end) - first.yaw_at(start)

    def between(self, start: int, end: int) -> Increment | None:
        """Each sample holds until the next, so that no later data is used. None across a break."""
        first, last = self.at(start), self.at(end)
        if not (first and last and first.run == last.run and start <= end):
            return None
        velocity = position = 0j
        climb_rate = climb = missed = 0.0
        index, now = bisect_right(self._stamps, start) - 1, start
        while now < end and (sample := self._samples[index]):
            index += 1
            until = min(self._stamps[index], end) if index < len(self._stamps) else end
            dt, now = (until - now) / SECOND, until
            position += (velocity + sample.horizontal * dt / 2) * dt
            climb += (climb_rate + sample.vertical * dt / 2) * dt
            missed += sample.roughness * dt
            velocity += sample.horizontal * dt
            climb_rate += sample.vertical * dt
        before, after = first.yaw_at(start), last.yaw_at(end)
        back = rect(1.0, -before)
        return Increment(
            turn=after - before,
            velocity=velocity * back,
            position=position * back,
            climb_rate=climb_rate,
            climb=climb,
            leaning=velocity * back / LEVELLING_TIME,
            missed=sqrt(missed),
            last=last,
        )
