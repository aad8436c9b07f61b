"""What the tracker is told. Stamps are integer nanoseconds, lengths metres, angles radians."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # launch files import this, perhaps without NumPy
    from numpy.typing import NDArray

SECOND = 1_000_000_000

AnchorId = str | int


class Range(NamedTuple):
    """One slant range. A zero in `std_dev` or a power (dBm) means "not given"."""

    anchor_id: AnchorId
    range: float
    nlos: float | None = None  # a label that came with the range: 0 is LOS, 1 is NLOS
    rx_power: float = 0.0
    fp_power: float = 0.0
    std_dev: float = 0.0


class TagRange(NamedTuple):
    """A `Range` from one of several tags."""

    anchor_id: AnchorId
    range: float
    nlos: float | None = None
    rx_power: float = 0.0
    fp_power: float = 0.0
    std_dev: float = 0.0
    tag_id: AnchorId = ""


class RangeEpoch(NamedTuple):
    """Ranges taken together. `received`, on any clock, tells a real gap from a bad stamp."""

    stamp: int
    ranges: Sequence[Range | TagRange]
    received: int | None = None


class Labels(NamedTuple):
    """NLOS probabilities by anchor, from the identifier named `source`."""

    stamp: int
    links: Sequence[tuple[AnchorId, float]]
    source: str = ""


class Odometry(NamedTuple):
    """The base's pose in the odometry frame."""

    stamp: int
    x: float
    y: float
    yaw: float
    received: int | None = None


class Odometry3D(NamedTuple):
    """`Odometry` with the rest of the pose, which only `dimensions: 3` uses."""

    stamp: int
    x: float
    y: float
    yaw: float
    received: int | None = None
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0


class Imu(NamedTuple):
    """Along the base's axes: m/s² with +9.81 on z at rest, and rad/s."""

    stamp: int
    ax: float
    ay: float
    az: float
    gx: float
    gy: float
    gz: float
    received: int | None = None


class Height(NamedTuple):
    """The tag's z in the global frame, from a rangefinder or a barometer. It needs 3D.

    A zero `std_dev` means "not given". `beam` is the part of `z` that was measured along the base's
    own z axis, and which a tilt has therefore lengthened.
    """

    stamp: int
    z: float
    std_dev: float = 0.0
    beam: float = 0.0


class ImuMount(NamedTuple):
    """The IMU's position in the base's frame."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0


class Tags(NamedTuple):
    """Each tag's x, y and z in the base's frame, by id, in place of `TagMount` and `tag_height`."""

    positions: Mapping[str, Sequence[float]]


class AnchorPositions(NamedTuple):
    """Every anchor's x, y and z by id, in place of those so far."""

    positions: Mapping[str, Sequence[float]]


class TagMount(NamedTuple):
    """The tag's position in the base's frame."""

    x: float
    y: float


class TagHeight(NamedTuple):
    """The tag's z in the global frame, from now on in place of `tag_height`."""

    z: float


class InitialPose(NamedTuple):
    """A guess of the base's present pose, which ranges may overrule."""

    x: float
    y: float
    yaw: float = 0.0
    position_std: float = 0.0
    yaw_std: float = 0.0


class InitialPose3D(NamedTuple):
    """An `InitialPose` with the base's height, which only `dimensions: 3` uses."""

    x: float
    y: float
    yaw: float = 0.0
    position_std: float = 0.0
    yaw_std: float = 0.0
    z: float = 0.0


class Restart(NamedTuple):
    """Forget the pose and find it again from ranges."""


class OccupancyMap(NamedTuple):
    """As in an OccupancyGrid: rows of percentages, with -1 for unknown, from the corner at x, y."""

    cells: "NDArray[Any]"
    resolution: float
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


class SurveyedLink(NamedTuple):
    """By how much an anchor's raw ranges exceeded the distance, at `places` (rows of x, y, z).

    `clear_excess` is a clear link's, and `caution` widens the spread that the tracker expects.
    """

    anchor: tuple[float, float, float]
    places: "NDArray[Any]"
    excesses: "NDArray[Any]"
    spreads: "NDArray[Any]"
    clear_excess: float = 0.0
    caution: float = 1.0


class Survey(NamedTuple):
    """By anchor id. It replaces any earlier one."""

    links: Mapping[str, SurveyedLink]


class _DoubtedSurvey(Survey):
    """Programs unpack a `Survey` by position, so what it lacks is an attribute."""

    path_std: float

    def _replace(self, **changes: Any) -> Any:  # type: ignore[override]
        return with_path_std(Survey(*self)._replace(**changes), self.path_std)


def with_path_std(survey: Survey, path_std: float) -> Survey:
    """For a site that was fitted to a path with this standard deviation on each axis."""
    doubted = _DoubtedSurvey(survey.links)
    doubted.path_std = path_std
    return doubted


def path_std_of(survey: Survey) -> float:
    return float(getattr(survey, "path_std", 0.0))


Event = (
    RangeEpoch | Labels | Odometry | TagMount | TagHeight | InitialPose | Restart
    | OccupancyMap | Survey | Odometry3D | InitialPose3D | Imu | ImuMount | Tags | AnchorPositions
    | Height
)  # fmt: skip
