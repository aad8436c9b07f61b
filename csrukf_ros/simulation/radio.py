"""Ranges as cheap radios report them."""

from dataclasses import dataclass
from math import exp, hypot, inf, sqrt
from random import Random

from csrukf_ros.simulation.building import PlaceError
from csrukf_ros.simulation.world import Point, World
from csrukf_ros.tracking.events import Range

LASTING_TIME = 3.0  # s, of a LOS link's slow error
WALL_TIME = 5.0  # s, of a wall's bias
WALL_SPREAD = 0.5  # of the bias's logarithm
FREEZE_TIME = 3.0  # s
SPIKE = 0.5  # m
RX_POWER = -80.0  # dBm
CLEAR_GAP, BLOCKED_GAP, GAP_STD = 4.0, 9.0, 2.5  # dB by which the first path is weaker than that


@dataclass(frozen=True)
class RadioErrors:
    """Lengths are metres. Shares are of all ranges, and `freezes` is per link and second.

    `by_place` makes lasting errors depend on the place and the walls crossed, and not on time.
    `spikes` is the share of blocked ranges that miss the first path.
    """

    noise: float = 0.06
    lasting: float = 0.02
    wall_bias: float = 0.6
    person_bias: float = 0.6
    offset: float = 0.0
    scale: float = 1.0
    reach: float = inf
    most_heard: int = 8
    dropouts: float = 0.0
    wild: float = 0.0
    freezes: float = 0.0
    labelled: bool = False
    label_errors: float = 0.0
    powers: bool = False
    by_place: bool = False
    spikes: float = 0.0
    anchor_offsets: float = 0.0  # a standard deviation


@dataclass
class _Channel:
    lasting: float
    wall: float
    time: float = 0.0
    last_range: float = 0.0
    frozen_until: float = -inf


class Radio:
    def __init__(self, world: World, errors: RadioErrors, seed: int, tag: str = "") -> None:
        """Tags of one seed share the site and its anchors' offsets, but not their noise."""
        self.world, self.errors = world, errors
        self._random = random = Random(f"{tag} {seed}" if tag else seed)
        self._channels = {
            name: _Channel(random.gauss(0, 1), random.gauss(0, 1)) for name in world.anchors
        }
        site = Random(f"site {seed}")
        self._places = {name: PlaceError(site, errors.wall_bias) for name in world.anchors}
        self.offsets = {name: site.gauss(0, errors.anchor_offsets) for name in world.anchors}

    def measure(self, time: float, tag: Point, height: float) -> list[Range]:
        distances = sorted(
            (hypot(tag[0] - x, tag[1] - y, height - z), name)
            for name, (x, y, z) in self.world.anchors.items()
        )
        return [
            self._range(name, distance, time, tag)
            for distance, name in distances[: self.errors.most_heard]
            if distance <= self.errors.reach and self._random.random() >= self.errors.dropouts
        ]

    def _range(self, name: str, distance: float, time: float, tag: Point) -> Range:
        errors, random, channel = self.errors, self._random, self._channels[name]
        dt = time - channel.time
        channel.time = time
        channel.lasting = self._wander(channel.lasting, dt / LASTING_TIME)
        channel.wall = self._wander(channel.wall, dt / WALL_TIME)
        anchor = self.world.anchors[name][:2]
        walls = self.world.walls_between(tag, anchor)
        bias = 0.0
        lasting = errors.lasting * channel.lasting
        if errors.by_place:
            error = self._places[name].at(tag, walls)
            if walls:
                bias, lasting = error, 0.0
            else:
                lasting = error
        elif walls:
            bias = errors.wall_bias * exp(WALL_SPREAD * channel.wall - WALL_SPREAD**2 / 2)
        if walls and errors.spikes and random.random() < errors.spikes:
            bias += random.expovariate(1 / SPIKE)
        if self.world.person_between(tag, anchor, time):
            bias += random.expovariate(1 / errors.person_bias)
        length = errors.scale * (distance + bias) + errors.offset + self.offsets[name]
        length += lasting + random.gauss(0, errors.noise)
        if random.random() < errors.wild:
            length = random.choice([0.0, -1.0, 65535.0, length * random.random(), length + 20])
        if random.random() < errors.freezes * min(dt, 1.0) and channel.last_range:
            channel.frozen_until = time + FREEZE_TIME
        if time >= channel.frozen_until:
            channel.last_range = round(length, 4)

        # Always drawn, so that runs that differ only in their labels have the same ranges.
        mistaken = random.random() < errors.label_errors
        gap = random.gauss(BLOCKED_GAP if bias else CLEAR_GAP, GAP_STD)
        label = float((bias > 0) != mistaken) if errors.labelled else None
        powers = (RX_POWER, round(RX_POWER - gap, 2)) if errors.powers else (0.0, 0.0)
        return Range(name, channel.last_range, label, *powers)

    def _wander(self, value: float, time_constants: float) -> float:
        kept = exp(-time_constants)
        return kept * value + sqrt(1 - kept * kept) * self._random.gauss(0, 1)
