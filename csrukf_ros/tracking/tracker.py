"""The one tracker behind the node, replay and the study."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import hypot, isfinite, sqrt

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.mounts import Mounts
from csrukf_ros.tracking.admission.screening import Screen, offsets_by_name, rounds
from csrukf_ros.tracking.admission.stamps import StampGuard
from csrukf_ros.tracking.declaration import declarations
from csrukf_ros.tracking.estimate import Estimate, State, kinematics_of, major_std
from csrukf_ros.tracking.estimation.estimator import Context, Estimator
from csrukf_ros.tracking.estimation.paper import PaperEstimator
from csrukf_ros.tracking.estimation.robust import RobustEstimator
from csrukf_ros.tracking.events import (
    SECOND,
    AnchorPositions,
    Event,
    Imu,
    ImuMount,
    InitialPose,
    InitialPose3D,
    Labels,
    OccupancyMap,
    Odometry,
    Odometry3D,
    RangeEpoch,
    Restart,
    Survey,
    TagHeight,
    TagMount,
    Tags,
)
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_FORCE, MAX_RANGE, MAX_TURN_RATE
from csrukf_ros.tracking.links.atlas import Atlas
from csrukf_ros.tracking.models.floor_plan import FloorPlan
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.motion.sensors import MotionSensors
from csrukf_ros.tracking.sensors.kinds import SENSORS
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

PRESETS: dict[str, Callable[[Settings, Context, Rig], Estimator]] = {
    "robust": RobustEstimator,
    "paper": PaperEstimator,
}
COAST_AFTER = SECOND // 2
COAST_INTERVAL = SECOND // 11
KNOWN_YAW_VARIANCE = 1.0  # rad², under which a pose is worth starting from


class Tracker:
    """Give it events, and it returns the estimates that each one brings.

    Bad data never makes it raise: `drops` counts what it refused, by cause. A mistake of the
    calling program does, such as an object that is no event, or stamps in seconds. With None for
    `anchors`, it waits for `AnchorPositions`.
    """

    def __init__(
        self, anchors: Mapping[str, Sequence[float]] | None, settings: Settings | None = None
    ) -> None:
        self.anchors = AnchorMap(anchors)
        self.settings = settings = settings or Settings()
        self.drops, self.notes = Tally(), Tally()
        self.latest: Estimate | None = None
        self._screen, self.atlas = Screen(self.anchors, self.drops, {}), Atlas()
        self._has_all_anchors, self._survey = anchors is not None, Survey({})
        self._set_offsets(settings)
        self.motion = MotionSensors(self.notes)
        self._odometry, self.imu = self.motion.odometry, self.motion.imu
        self.sensors = [kind(self.anchors, self.drops) for kind in SENSORS]
        self._counts: Counter[str] = Counter()
        self._mounts = Mounts()
        self._guess: InitialPose3D | None = None  # until an estimate follows from it
        self._estimator = self._new_estimator()
        self._range_stamps = StampGuard[RangeEpoch]("ranges", self.drops)
        self._odometry_stamps = StampGuard[Odometry | Odometry3D]("odometry", self.drops)
        self._imu_stamps = StampGuard[Imu]("the IMU", self.drops)
        self._coast_from: int | None = None  # on the clock of the odometry or the IMU

    @property
    def state(self) -> State:
        return self.latest.state if self.latest else State.INITIALIZING

    @property
    def odometry_stamp(self) -> int | None:
        """Of the last odometry that was accepted."""
        return self._odometry.latest_stamp

    @property
    def heard_anchors(self) -> set[str]:
        """Those that have given a usable range."""
        return self._screen.heard_anchors

    @property
    def rig(self) -> Rig:
        return self._estimator.rig

    @property
    def is_side_in_doubt(self) -> bool:
        """Whether the robot may as well be at its mirror image above or below level anchors."""
        return self._estimator.side.is_in_doubt

    @property
    def outcomes(self) -> dict[str, int]:
        """How often the projection ended in each way, and how often the tracker intervened."""
        return {**self._counts, **self.notes.counts}

    @property
    def learnt(self) -> dict[str, float]:
        """The radios and the wheels as the tracker now sees them, on top of what it was told."""
        figures = self._estimator.learnt()
        if self.rig.has_imu:
            for axis, at_rest in zip("xyz", self.motion.gyro_bias.rates, strict=True):
                figures[f"gyro_bias.{axis}"] += at_rest
        if "turn_gain" in figures:
            figures["turn_gain"] *= self._odometry.turn_gain
        return figures

    def process(self, event: Event) -> list[Estimate]:
        """Usually one estimate for an epoch, and none for any other event."""
        estimates: list[Estimate] = []
        if isinstance(event, RangeEpoch):
            estimates = self._on_ranges(event)
        elif isinstance(event, Odometry | Odometry3D):
            estimates = self._on_odometry(event)
        elif isinstance(event, Imu):
            estimates = self._on_imu(event)
        elif isinstance(event, Labels):
            self._screen.add_labels(event)
        elif isinstance(event, TagMount | Tags | ImuMount):
            self._on_mount(event)
        elif isinstance(event, TagHeight):
            self._on_tag_height(event.z)
        elif isinstance(event, InitialPose | InitialPose3D):
            self._on_guess(InitialPose3D(*event))
        elif isinstance(event, OccupancyMap):
            self._on_map(event)
        elif isinstance(event, Survey):
            self._on_survey(event)
        elif isinstance(event, AnchorPositions):
            self._on_anchors(event)
        elif isinstance(event, Restart):
            self.latest = self._guess = None
            self._estimator.restart()
            self._estimator.expect_height(self._start_height())
        else:
            self._on_reading(event)
        if estimates:
            self.latest, self._guess = estimates[-1], None
        return estimates

    def predict(self, stamp: int) -> Estimate | None:
        """The pose to expect at `stamp`, which is after the latest. It changes nothing."""
        return self._estimator.predict(stamp)

    def retune(self, settings: Settings) -> None:
        """Take new values of the settings that are declared `live`."""
        for (name, declared, old), (_, _, new) in zip(
            declarations(self.settings), declarations(settings), strict=True
        ):
            if new != old and not declared.live:
                raise CsrukfError(f"{name} cannot change while the tracker runs")
        self._set_offsets(settings)
        self.settings = settings
        self._refit()

    def resettle(self, anchors: Mapping[str, Sequence[float]], settings: Settings) -> None:
        """Go on from the last pose, with other anchors or another calibration."""
        latest, guess = self.latest, self._guess
        self.anchors.place(anchors)
        self.settings, self._has_all_anchors = settings, False
        self._set_offsets(settings)
        self.atlas.set_survey(self._survey, self.anchors)
        self._estimator, self.latest = self._new_estimator(), None
        if latest and latest.state in (State.TRACKING, State.DEGRADED):
            guess = _as_guess(latest)
        if guess:
            self._on_guess(guess)

    def _set_offsets(self, settings: Settings) -> None:
        given = settings.range_offsets
        if not self._has_all_anchors:
            given = {name: offset for name, offset in given.items() if name in self.anchors}
        offsets = offsets_by_name(self.anchors, given)
        self._screen.set_offsets(offsets)
        self.atlas.set_offsets(offsets)

    def _new_estimator(self) -> Estimator:
        context = Context(self.motion, self.notes, self._counts, self.atlas, self.sensors)
        estimator = PRESETS[self.settings.preset](
            self.settings, context, self._mounts.rig(self.settings)
        )
        estimator.expect_height(self._start_height())
        return estimator

    def _start_height(self) -> float | None:
        """Of the state's point, if the initial pose or the tag's height tells it."""
        above_base = self._mounts.rig(self.settings).height
        if self._guess:
            return self._guess.z + above_base
        return above_base if self._mounts.has_height or self.settings.tag_height else None

    def _refit(self) -> None:
        """Another set of sensors needs another state, which starts from the last pose."""
        rig, latest, guess = self._mounts.rig(self.settings), self.latest, self._guess
        if rig.shape == self.rig.shape:
            self._estimator.retune(self.settings, rig)
        else:
            self._estimator = self._new_estimator()
            if latest and latest.state is State.TRACKING and latest.var_yaw < KNOWN_YAW_VARIANCE:
                guess = _as_guess(latest)
            if guess:
                self._on_guess(guess)
        if not latest:
            self._estimator.expect_height(self._start_height())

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
                latest = self._odometry.latest_stamp or self.imu.latest_stamp or epoch.stamp
                self._coast_from = max(epoch.stamp, latest) + COAST_AFTER
        return estimates

    def _start_afresh(self) -> None:
        self.notes.add("time_rewound", "the stamps jumped back, so the tracker started afresh")
        self._estimator, self.latest = self._new_estimator(), None
        self._screen.forget_stamps()

    def _on_odometry(self, odometry: Odometry | Odometry3D) -> list[Estimate]:
        if not self._estimator.uses_odometry:
            return []
        if not _is_sound(odometry):
            self.drops.add("bad_odometry", "an odometry pose is not finite, or out of range")
            return []
        rewound, samples = self._odometry_stamps.admit(odometry)
        if rewound:
            self._odometry.clear()
        for sample in samples:
            self._odometry.add(sample, self.settings.odometry_timeout)
        return self._coast(samples[-1].stamp) if samples else []

    def _on_imu(self, imu: Imu) -> list[Estimate]:
        if not self._estimator.uses_odometry:
            return []
        force, rate = hypot(imu.ax, imu.ay, imu.az), hypot(imu.gx, imu.gy, imu.gz)
        if not (force <= MAX_FORCE and rate <= MAX_TURN_RATE):
            self.drops.add("bad_imu", "an IMU sample is not finite, or out of range")
            return []
        if not self.rig.has_imu:
            self._on_mount(ImuMount())
        rewound, samples = self._imu_stamps.admit(imu)
        if rewound:
            self.imu.clear()
        for sample in samples:
            self.motion.hear_imu(sample, self.latest, len(self.rig.tags) > 1)
        return self._coast(samples[-1].stamp) if samples and not self.motion.imu_fault else []

    def _on_reading(self, event: Event) -> None:
        for sensor in self.sensors:
            if isinstance(event, sensor.event):
                sensor.hear(event)
                return
        raise CsrukfError(
            f"{event!r:.80} is no event: give a RangeEpoch, or another of tracking.events"
        )

    def _coast(self, stamp: int) -> list[Estimate]:
        if self._coast_from is None or stamp < self._coast_from:
            return []
        self._coast_from = stamp + COAST_INTERVAL
        estimate = self._estimator.coast(stamp)
        return [estimate] if estimate else []

    def _on_mount(self, mount: TagMount | Tags | ImuMount) -> None:
        try:
            self._mounts.take(mount)
        except CsrukfError as error:
            self.drops.add("bad_mount", str(error))
            return
        self._screen.expect_tags(list(self._mounts.tags))
        self._refit()

    def _on_anchors(self, event: AnchorPositions) -> None:
        before, self._has_all_anchors = set(self.anchors.by_name.values()), False
        try:
            self.anchors.place(event.positions)
            self._set_offsets(self.settings)
        except CsrukfError as error:
            self.drops.add("bad_anchors", str(error))
        self.atlas.set_survey(self._survey, self.anchors)
        if not before <= set(self.anchors.by_name.values()):  # what was learnt rests on them
            self._estimator, self.latest = self._new_estimator(), None

    def _on_survey(self, survey: Survey) -> None:
        was_surveyed, self._survey = bool(self.atlas.links), survey
        self.atlas.set_survey(survey, self.anchors)
        if self.atlas.links and not was_surveyed and not self.latest:
            # It changes which radios are to be expected.
            self._estimator = self._new_estimator()
            if self._guess:
                self._on_guess(self._guess)

    def _on_tag_height(self, z: float) -> None:
        if _are_near(z):
            self._mounts.has_height = True
            self.retune(replace(self.settings, tag_height=z))
        else:
            self.drops.add("bad_mount", "the tag's height is not finite, or out of range")

    def _on_map(self, grid: OccupancyMap) -> None:
        try:
            self.atlas.set_map(FloorPlan(grid))
        except CsrukfError as error:
            self.drops.add("bad_map", str(error))

    def _on_guess(self, pose: InitialPose3D) -> None:
        stds_are_sound = 0 <= pose.position_std <= MAX_RANGE and 0 <= pose.yaw_std <= MAX_RANGE
        if not (_is_pose(pose.x, pose.y, pose.yaw) and _are_near(pose.z) and stds_are_sound):
            self.drops.add("bad_initial_pose", "an initial pose is not finite, or out of range")
            return
        self.latest, self._guess = None, pose
        self._estimator.guess(pose)
        self._estimator.expect_height(self._start_height())


def _as_guess(pose: Estimate) -> InitialPose3D:
    stds = major_std(pose.var_x, pose.cov_xy, pose.var_y), sqrt(pose.var_yaw)
    return InitialPose3D(pose.x, pose.y, pose.yaw, *stds, kinematics_of(pose).z)


def _is_sound(odometry: Odometry | Odometry3D) -> bool:
    if isinstance(odometry, Odometry3D) and not _are_near(
        odometry.z, odometry.roll, odometry.pitch
    ):
        return False
    return _is_pose(odometry.x, odometry.y, odometry.yaw)


def _is_pose(x: float, y: float, yaw: float) -> bool:
    return _are_near(x, y) and isfinite(yaw * yaw)


def _are_near(*values: float) -> bool:
    """NaN is not."""
    return all(abs(value) <= MAX_COORDINATE for value in values)
