"""The one tracker behind the node, replay and the study."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import isfinite

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.odometry import OdometryTrack
from csrukf_ros.tracking.admission.screening import Screen, offsets_by_name, rounds
from csrukf_ros.tracking.admission.stamps import StampGuard
from csrukf_ros.tracking.declaration import declarations
from csrukf_ros.tracking.estimate import Estimate, State
from csrukf_ros.tracking.estimation.atlas import Atlas
from csrukf_ros.tracking.estimation.estimator import Context, Estimator
from csrukf_ros.tracking.estimation.paper import PaperEstimator
from csrukf_ros.tracking.estimation.robust import RobustEstimator
from csrukf_ros.tracking.events import (
    SECOND,
    Event,
    InitialPose,
    Labels,
    OccupancyMap,
    Odometry,
    RangeEpoch,
    Survey,
    TagHeight,
    TagMount,
)
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_MOUNT, MAX_RANGE
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

PRESETS: dict[str, Callable[[Settings, Context], Estimator]] = {
    "robust": RobustEstimator,
    "paper": PaperEstimator,
}
COAST_AFTER = SECOND // 2
COAST_INTERVAL = SECOND // 11


class Tracker:
    """Give it events, and it returns the estimates that each one brings.

    No event makes it raise. `drops` counts the input that it refused, by cause.
    """

    def __init__(
        self, anchors: Mapping[str, Sequence[float]], settings: Settings | None = None
    ) -> None:
        self.anchors = AnchorMap(anchors)
        self.settings = settings = settings or Settings()
        self.drops, self.notes = Tally(), Tally()
        self.latest: Estimate | None = None
        self._screen = Screen(self.anchors, self.drops, settings.range_offsets)
        self.atlas = Atlas()
        self.atlas.offsets = self._screen.offsets
        self._odometry = OdometryTrack(self.notes)
        self._counts: Counter[str] = Counter()
        self._mount = TagMount(0.0, 0.0)
        self._estimator = self._new_estimator()
        self._range_stamps = StampGuard[RangeEpoch]("ranges", self.drops)
        self._odometry_stamps = StampGuard[Odometry]("odometry", self.drops)
        self._coast_from: int | None = None  # on the odometry's clock

    @property
    def state(self) -> State:
        return self.latest.state if self.latest else State.INITIALIZING

    @property
    def odometry_stamp(self) -> int | None:
        """Of the last odometry that was accepted."""
        return self._odometry.latest_stamp

    @property
    def outcomes(self) -> dict[str, int]:
        """How often the projection ended in each way, and how often the tracker intervened."""
        return {**self._counts, **self.notes.counts}

    @property
    def learnt(self) -> dict[str, float]:
        """The radios and the wheels as the tracker now sees them, on top of what it was told."""
        return self._estimator.learnt()

    def process(self, event: Event) -> list[Estimate]:
        """Usually one estimate for an epoch, and none for any other event."""
        estimates: list[Estimate] = []
        if isinstance(event, RangeEpoch):
            estimates = self._on_ranges(event)
        elif isinstance(event, Odometry):
            estimates = self._on_odometry(event)
        elif isinstance(event, Labels):
            self._screen.add_labels(event)
        elif isinstance(event, TagMount):
            self._on_mount(event)
        elif isinstance(event, TagHeight):
            self._on_height(event.z)
        elif isinstance(event, InitialPose):
            self._on_guess(event)
        elif isinstance(event, OccupancyMap):
            self._on_map(event)
        elif isinstance(event, Survey):
            self.atlas.set_survey(event, self.anchors)
        else:
            self._estimator.restart()
            self.latest = None
        if estimates:
            self.latest = estimates[-1]
        return estimates

    def retune(self, settings: Settings) -> None:
        """Take new values of the settings that are declared `live`."""
        for (name, declared, old), (_, _, new) in zip(
            declarations(self.settings), declarations(settings), strict=True
        ):
            if new != old and not declared.live:
                raise CsrukfError(f"{name} cannot change while the tracker runs")
        if settings.range_offsets != self.settings.range_offsets:
            offsets = offsets_by_name(self.anchors, settings.range_offsets)
            self._screen.offsets = self.atlas.offsets = offsets
        self.settings = settings
        self._estimator.retune(settings)

    def _new_estimator(self) -> Estimator:
        context = Context(self._odometry, self.notes, self._counts, self.atlas)
        estimator = PRESETS[self.settings.preset](self.settings, context)
        estimator.mount = self._mount
        return estimator

    def _on_ranges(self, epoch: RangeEpoch) -> list[Estimate]:
        rewound, epochs = self._range_stamps.admit(epoch)
        if rewound:
            self._start_afresh()
        estimates = []
        for epoch in epochs:
            for observations in rounds(self._screen.observations(epoch, self.settings)):
                if estimate := self._estimator.step(epoch.stamp, observations):
                    estimates.append(estimate)
                # From whichever is later, so that ranges that lag are not taken for an outage.
                latest = self._odometry.latest_stamp or epoch.stamp
                self._coast_from = max(epoch.stamp, latest) + COAST_AFTER
        return estimates

    def _start_afresh(self) -> None:
        self.notes.add("time_rewound", "the stamps jumped back, so the tracker started afresh")
        self._estimator, self.latest = self._new_estimator(), None
        self._screen.forget_stamps()

    def _on_odometry(self, odometry: Odometry) -> list[Estimate]:
        if not self._estimator.uses_odometry:
            return []
        if not _is_pose(odometry.x, odometry.y, odometry.yaw):
            self.drops.add("bad_odometry", "an odometry pose is not finite, or out of range")
            return []
        rewound, samples = self._odometry_stamps.admit(odometry)
        if rewound:
            self._odometry.clear()
        for sample in samples:
            self._odometry.add(sample, self.settings.odometry_timeout)
        if not samples or self._coast_from is None or samples[-1].stamp < self._coast_from:
            return []
        self._coast_from = samples[-1].stamp + COAST_INTERVAL
        estimate = self._estimator.coast(samples[-1].stamp)
        return [estimate] if estimate else []

    def _on_mount(self, mount: TagMount) -> None:
        if not (abs(mount.x) <= MAX_MOUNT and abs(mount.y) <= MAX_MOUNT):
            self.drops.add("bad_mount", f"the tag is not within {MAX_MOUNT:g} m of the base")
        else:
            self._estimator.mount = self._mount = mount

    def _on_height(self, z: float) -> None:
        if abs(z) <= MAX_COORDINATE:
            self.retune(replace(self.settings, tag_height=z))
        else:
            self.drops.add("bad_mount", "the tag's height is not finite, or out of range")

    def _on_map(self, grid: OccupancyMap) -> None:
        try:
            self.atlas.plan = FloorPlan(grid)
        except CsrukfError as error:
            self.drops.add("bad_map", str(error))

    def _on_guess(self, pose: InitialPose) -> None:
        if not (_is_pose(*pose[:3]) and all(0 <= std <= MAX_RANGE for std in pose[3:])):
            self.drops.add("bad_initial_pose", "an initial pose is not finite, or out of range")
            return
        self.latest = None
        self._estimator.guess(pose)


def _is_pose(x: float, y: float, yaw: float) -> bool:
    return abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE and isfinite(yaw * yaw)
