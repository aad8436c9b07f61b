"""Named combinations of a site and its faults."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from csrukf_ros.simulation.building import BUILDING
from csrukf_ros.simulation.imu import ImuErrors
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.world import World
from csrukf_ros.tracking.events import TagMount

_USUAL_RADIO = RadioErrors()
_USUAL_ODOMETRY = OdometryErrors()
_CENTRED = TagMount(0.0, 0.0)


@dataclass(frozen=True)
class Scenario:
    """`outage` is the start and end, in seconds, of a time without ranges."""

    world: World
    radio: RadioErrors = _USUAL_RADIO
    odometry: OdometryErrors | None = _USUAL_ODOMETRY
    mount: TagMount = _CENTRED
    tag_height: float = 0.0
    rate: float = 10.0
    one_at_a_time: bool = False
    outage: tuple[float, float] = (0.0, 0.0)
    tags: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)  # not `mount`
    imu: ImuErrors | None = None
    steps_an_epoch: int = 1
    flies: bool = False

    @property
    def dimensions(self) -> int:
        return 3 if self.flies or self.world.floor else 2


OPEN_ROOM = World(
    anchors={
        "A0": (0.0, 0.0, 2.2), "A1": (12.0, 0.0, 2.0), "A2": (12.0, 8.0, 2.2),
        "A3": (0.0, 8.0, 2.0), "A4": (6.0, 0.0, 2.4), "A5": (6.0, 8.0, 2.4),
    },
    route=[(1.5, 1.5), (10.5, 1.2), (10.5, 6.8), (6.2, 6.5), (5.8, 2.5), (1.8, 1.8), (1.5, 6.5)],
)  # fmt: skip
ROOM = replace(OPEN_ROOM, walls=[((3.5, 3.2), (3.5, 6.0)), ((8.0, 3.0), (9.2, 5.0))])
FOUR_CORNERS = replace(OPEN_ROOM, anchors=dict(list(OPEN_ROOM.anchors.items())[:4]))
_WALKS = [((1.0, 0.8), (11.0, 3.0)), ((2.0, 7.2), (11.0, 6.0)), ((4.5, 1.0), (7.0, 7.0))]
_CORRIDOR = World(
    anchors={f"C{i}": (8.0 * i, y, 2.2) for i, y in enumerate([0.0, 0.4, 0.0, 0.5, 0.1, 0.4])},
    route=[(2.0, 1.6), (38.0, 1.8), (38.0, 2.6), (2.0, 2.4)],
)
_CAMPUS = World(
    anchors={
        str(10 * i + j): (150.0 * i + 37 * (j % 3), 150.0 * j + 29 * (i % 4), 6.0)
        for i in range(10)
        for j in range(10)
    },
    route=[(200.0, 220.0), (700.0, 300.0), (1100.0, 900.0), (400.0, 1000.0)],
    speed=4.0,
)
_TWO_LEVELS = replace(
    OPEN_ROOM,
    anchors={
        name: (x, y, z)
        for (name, (x, y, _)), z in zip(
            OPEN_ROOM.anchors.items(), (0.3, 3.5, 0.3, 3.5, 3.5, 0.3), strict=True
        )
    },
    speed=1.0,
)
_AMONG_WALLS = RadioErrors(
    noise=0.025, wall_bias=0.4, by_place=True, spikes=0.05, anchor_offsets=0.04
)

SCENARIOS = {
    "room": Scenario(ROOM, RadioErrors(labelled=True)),
    "open": Scenario(OPEN_ROOM),
    "walls": Scenario(ROOM),
    "powers": Scenario(ROOM, RadioErrors(powers=True)),
    "people": Scenario(replace(OPEN_ROOM, walks=_WALKS)),
    "wrong_labels": Scenario(ROOM, RadioErrors(labelled=True, label_errors=0.2)),
    "faulty": Scenario(FOUR_CORNERS, RadioErrors(dropouts=0.2, wild=0.03, freezes=0.03)),
    "uncalibrated": Scenario(OPEN_ROOM, RadioErrors(offset=0.35, scale=1.02)),
    "one_at_a_time": Scenario(FOUR_CORNERS, rate=20.0, one_at_a_time=True),
    "outage": Scenario(OPEN_ROOM, mount=TagMount(0.3, -0.1), outage=(30.0, 45.0)),
    "corridor": Scenario(_CORRIDOR, RadioErrors(reach=22.0)),
    "campus": Scenario(_CAMPUS, RadioErrors(reach=300.0, most_heard=4, dropouts=0.4), rate=5.0),
    "building": Scenario(BUILDING, _AMONG_WALLS),
    "drone": Scenario(
        _TWO_LEVELS, odometry=None, rate=50.0, imu=ImuErrors(), steps_an_epoch=5, flies=True
    ),
    "ramp": Scenario(replace(OPEN_ROOM, floor=[(3.0, 0.0), (9.0, 0.8)]), tag_height=0.2),
    "two_tags": Scenario(OPEN_ROOM, tags={"left": (0.1, 0.25, 0.3), "right": (0.1, -0.25, 0.3)}),
}
