"""Ordinary filters to compare with. They share the tracker's screening and its first fix."""

from abc import ABC, abstractmethod
from cmath import phase, rect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import hypot, pi, remainder

import numpy as np
from scipy.linalg import block_diag

from csrukf_ros.errors import CsrukfError
from csrukf_ros.filtering.motion import constant_velocity
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.mounts import Mounts
from csrukf_ros.tracking.admission.odometry import OdometrySample, OdometryTrack
from csrukf_ros.tracking.admission.screening import Observation, Screen
from csrukf_ros.tracking.admission.stamps import StampGuard
from csrukf_ros.tracking.belief.layout import START_SPEED_STD, UNKNOWN_HEADING_STD
from csrukf_ros.tracking.estimate import UNKNOWN_YAW_VARIANCE, Estimate, State
from csrukf_ros.tracking.estimation.startup import PlainStartup
from csrukf_ros.tracking.events import (
    SECOND,
    Event,
    Labels,
    Odometry,
    Odometry3D,
    RangeEpoch,
    TagHeight,
    TagMount,
    Tags,
)
from csrukf_ros.tracking.limits import MAX_COORDINATE
from csrukf_ros.tracking.motion.wheels import tag_in_odometry
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracks.side import Side

# A range's weight, from its innovation in standard deviations.
WEIGHTS: dict[str, Callable[[float], float]] = {
    "EKF": lambda _: 1.0,
    "gated EKF": lambda z: float(abs(z) < 3),
    "Huber EKF": lambda z: 1.345 / max(abs(z), 1.345),
    "Cauchy EKF": lambda z: 1 / (1 + (z / 2.385) ** 2),
}

HEADING = slice(4, 6)  # in an `OdometryEkf`'s state
# Random walks, in m and rad. They are wider than the tracker's, which also learns steady errors.
SLIP_PER_METRE, SLIP_PER_SECOND, VEER_PER_METRE, VEER_PER_RADIAN = 0.03, 0.005, 0.02, 0.03


class Baseline(ABC):
    """In the plane. It drops ranges labelled NLOS, and leaves the rest to `start` and `step`."""

    def __init__(self, anchors: Mapping[str, Sequence[float]], settings: Settings) -> None:
        self.settings = settings
        self._screen = Screen(AnchorMap(anchors), Tally(), settings.range_offsets)
        self._stamps = StampGuard[RangeEpoch]("ranges", Tally())
        self._startup = PlainStartup()
        self._stamp: int | None = None
        self._mounts = Mounts()

    def process(self, event: Event) -> list[Estimate]:
        if isinstance(event, Labels):
            self._screen.add_labels(event)
        elif isinstance(event, TagHeight) and abs(event.z) <= MAX_COORDINATE:
            self.settings = replace(self.settings, tag_height=event.z)
        elif isinstance(event, Tags | TagMount):
            self._take_mount(event)
        if not isinstance(event, RangeEpoch):
            return []
        rewound, epochs = self._stamps.admit(event)
        if rewound:
            self._startup, self._stamp = PlainStartup(), None
        return [each for epoch in epochs if (each := self._on_epoch(epoch))]

    @abstractmethod
    def start(self, stamp: int, position: Array) -> None: ...

    @abstractmethod
    def step(self, stamp: int, dt: float, clear: Array) -> tuple[Array, Array]:
        """The position and its covariance. Rows of `clear` are x, y, height and range."""

    def _take_mount(self, mount: Tags | TagMount) -> None:
        with suppress(CsrukfError):  # the tracker reports it
            self._mounts.take(mount)
        self._screen.expect_tags(list(self._mounts.tags))

    def _on_epoch(self, epoch: RangeEpoch) -> Estimate | None:
        stamp, rig = epoch.stamp, self._mounts.rig(self.settings)
        observations = self._screen.observations(epoch, self.settings)
        if not observations or (self._stamp is None and not self._begin(stamp, observations)):
            return None
        clear = [
            (*rig.level_with(each.anchor.position, each.tag, 2), each.range)
            for each in observations
            if (each.label or 0.0) < 0.5
        ]
        dt = 0.0 if self._stamp is None else max(stamp - self._stamp, 0) / SECOND
        self._stamp = stamp
        (x, y), ((xx, xy), (_, yy)) = self.step(stamp, dt, np.reshape(clear, (-1, 4)))
        return Estimate(stamp, State.TRACKING, x, y, xx, xy, yy)

    def _begin(self, stamp: int, observations: list[Observation]) -> bool:
        rig = self._mounts.rig(self.settings)
        if fix := self._startup.hear(stamp, observations, self.settings, rig, Side()):
            self.start(stamp, fix.position)
        return fix is not None


class Ekf(Baseline):
    """Constant velocity, one range at a time, with one of the WEIGHTS."""

    def __init__(
        self, anchors: Mapping[str, Sequence[float]], settings: Settings, name: str
    ) -> None:
        super().__init__(anchors, settings)
        self._weight = WEIGHTS[name]

    def start(self, stamp: int, position: Array) -> None:
        self._state = np.array([*position, 0.0, 0.0])
        self._covariance = np.diag([1.0, 1.0, START_SPEED_STD**2, START_SPEED_STD**2])

    def step(self, stamp: int, dt: float, clear: Array) -> tuple[Array, Array]:
        self._predict(stamp, dt)
        state, covariance = self._state, self._covariance
        for x, y, height, length in clear.tolist():
            distance = hypot(state[0] - x, state[1] - y, height) + 1e-12
            slope = np.array([state[0] - x, state[1] - y]) / distance
            cross = covariance[:, :2] @ slope
            variance, range_variance = max(slope @ cross[:2], 0.0), self.settings.range_std**2
            weight = self._weight((length - distance) / (variance + range_variance) ** 0.5)
            gain = weight * cross / (weight * variance + range_variance)
            state = state + gain * (length - distance)
            covariance = covariance - np.outer(gain, cross)
        self._state, self._covariance = state, (covariance + covariance.T) / 2
        return state[:2], covariance[:2, :2]

    def _predict(self, stamp: int, dt: float) -> None:
        transition, noise = constant_velocity(dt, self.settings.acceleration_std)
        self._move(transition, noise.T @ noise)

    def _move(self, transition: Array, noise: Array) -> None:
        self._state = transition @ self._state
        self._covariance = transition @ self._covariance @ transition.T + noise


class OdometryEkf(Ekf):
    """It follows the odometry while there is some, and then gives the base's pose.

    The state gains the turn from the odometry's frame to ours, as its cosine and sine. Motion is
    linear in those, so the filter needs no first heading.
    """

    def __init__(
        self, anchors: Mapping[str, Sequence[float]], settings: Settings, name: str
    ) -> None:
        super().__init__(anchors, settings, name)
        self._odometry = OdometryTrack(Tally())
        self._odometry_stamps = StampGuard[Odometry | Odometry3D]("odometry", Tally())
        self._last: OdometrySample | None = None

    def process(self, event: Event) -> list[Estimate]:
        if isinstance(event, Odometry | Odometry3D):
            self._take_odometry(event)
        return [self._of_the_base(each) for each in super().process(event)]

    def start(self, stamp: int, position: Array) -> None:
        super().start(stamp, position)
        self._state, self._last = np.append(self._state, (0.0, 0.0)), None
        self._covariance = block_diag(self._covariance, UNKNOWN_HEADING_STD**2 * np.eye(2))

    def _take_odometry(self, event: Odometry | Odometry3D) -> None:
        if not all(abs(each) <= MAX_COORDINATE for each in (event.x, event.y, event.yaw)):
            return
        is_rewound, samples = self._odometry_stamps.admit(event)
        if is_rewound:
            self._odometry.clear()
        for sample in samples:
            self._odometry.add(sample, self.settings.odometry_timeout)

    def _predict(self, stamp: int, dt: float) -> None:
        before, now = self._last, self._odometry.at(stamp, self.settings.odometry_timeout)
        self._last = now
        if before and now and before.stretch == now.stretch:
            self._drive(before, now, dt)
            return
        transition, noise = constant_velocity(dt, self.settings.acceleration_std)
        forgotten = block_diag(noise.T @ noise, UNKNOWN_HEADING_STD**2 * np.eye(2))
        self._move(block_diag(transition, np.zeros((2, 2))), forgotten)

    def _drive(self, before: OdometrySample, now: OdometrySample, dt: float) -> None:
        mount = self._mounts.rig(self.settings).mount
        moved = tag_in_odometry(now, mount) - tag_in_odometry(before, mount)
        turned = abs(remainder(now.pose.yaw - before.pose.yaw, 2 * pi))
        transition = np.diag([1.0, 1.0, 0.0, 0.0, 1.0, 1.0])  # the velocity is then unknown
        transition[:2, HEADING] = (moved.real, -moved.imag), (moved.imag, moved.real)
        slip = SLIP_PER_METRE**2 * abs(moved) + SLIP_PER_SECOND**2 * dt
        veer = VEER_PER_METRE**2 * abs(moved) + VEER_PER_RADIAN**2 * turned
        self._move(transition, np.diag(np.repeat([slip, START_SPEED_STD**2, veer], 2)))

    def _of_the_base(self, tag: Estimate) -> Estimate:
        if self._last is None:
            return tag
        heading = complex(*self._state[HEADING]) * rect(1.0, self._last.pose.yaw)
        base = complex(tag.x, tag.y) - heading * self._mounts.rig(self.settings).mount
        spread = np.trace(self._covariance[HEADING, HEADING]) / 2
        var_yaw = min(spread / (abs(heading) ** 2 + TINY), UNKNOWN_YAW_VARIANCE)
        return tag._replace(
            x=base.real,
            y=base.imag,
            yaw=phase(heading),
            var_yaw=var_yaw,
            odometry=self._last.reported,
        )
