"""Ordinary filters to compare with. They share the tracker's screening and its first fix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import hypot

import numpy as np

from csrukf_ros.filtering.motion import constant_velocity
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.mounts import Mounts
from csrukf_ros.tracking.admission.screening import Observation, Screen
from csrukf_ros.tracking.admission.stamps import StampGuard
from csrukf_ros.tracking.belief.layout import START_SPEED_STD
from csrukf_ros.tracking.estimate import Estimate, State
from csrukf_ros.tracking.estimation.startup import PlainStartup
from csrukf_ros.tracking.events import SECOND, Event, Labels, RangeEpoch, TagHeight, Tags
from csrukf_ros.tracking.limits import MAX_COORDINATE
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
        elif isinstance(event, Tags):
            self._mounts.take(event)
            self._screen.expect_tags(list(self._mounts.tags))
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
        transition, noise = constant_velocity(dt, self.settings.acceleration_std)
        state = transition @ self._state
        covariance = transition @ self._covariance @ transition.T + noise.T @ noise
        for x, y, height, length in clear.tolist():
            distance = hypot(state[0] - x, state[1] - y, height) + 1e-12
            slope = np.array([state[0] - x, state[1] - y, 0.0, 0.0]) / distance
            cross = covariance @ slope
            variance, range_variance = max(slope @ cross, 0.0), self.settings.range_std**2
            weight = self._weight((length - distance) / (variance + range_variance) ** 0.5)
            gain = weight * cross / (weight * variance + range_variance)
            state, covariance = (
                state + gain * (length - distance),
                covariance - np.outer(gain, cross),
            )
        self._state, self._covariance = state, (covariance + covariance.T) / 2
        return state[:2], covariance[:2, :2]
