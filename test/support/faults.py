"""Hostile variations on a clean drive."""

import gc
import sys
from math import hypot, inf, isfinite, nan
from random import Random
from types import FunctionType, ModuleType

import numpy as np

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.estimate import kinematics_of
from csrukf_ros.tracking.events import (
    SECOND,
    Imu,
    ImuMount,
    InitialPose,
    InitialPose3D,
    Labels,
    OccupancyMap,
    Odometry,
    Odometry3D,
    Range,
    RangeEpoch,
    Restart,
    TagMount,
    TagRange,
    Tags,
)
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.drives import Drive

NUMBERS = [nan, inf, -inf, 0.0, -1.0, 1e-300, 1e-9, 0.5, 1.0, 7.0, 99_999.0, 1e7, 1e300, -1e300]


def bad_stamp(random, stamp):
    steps = [0, 1, -1, -SECOND // 2, SECOND // 2, -5 * SECOND, 5 * SECOND, 10**6 * SECOND, 10**30]
    return random.choice([0, stamp + random.choice(steps), stamp + random.choice(steps)])


def fault(random, moment, names):
    """One bad event that might arrive about now."""

    def number():
        return random.choice(NUMBERS)

    def name():
        return random.choice([*names, *names, f"ghost{random.getrandbits(40)}", "", "x" * 99, -7])

    def count():
        return range(random.choice([0, 1, 1, 2, 4, 8, 8, 300]))

    stamp = random.choice([moment.stamp, moment.stamp + 1, bad_stamp(random, moment.stamp)])
    kind = random.randrange(12)
    if kind < 3:
        ranges = [
            Range(name(), *[number() for _ in range(random.choice([1, 2, 5]))]) for _ in count()
        ]
        return RangeEpoch(stamp, ranges, random.choice([None, moment.stamp, stamp]))
    if kind < 6:
        return RangeEpoch(stamp, moment.epoch.ranges * random.choice([1, 2]))
    if kind < 8:
        links = [(name(), random.choice([0.0, 1.0, number()])) for _ in count()]
        return Labels(stamp, links, f"source{random.randrange(40)}")
    if kind < 10:
        return Odometry(stamp, number(), number(), number())
    if kind == 10:
        return InitialPose(*[number() for _ in range(random.choice([2, 3, 5]))])
    return random.choice([Restart(), TagMount(nan, 0.0), TagMount(1e9, inf)])


def is_sound(estimate):
    """Finite, with a positive definite covariance."""
    e = estimate
    finite = all(map(isfinite, (e.x, e.y, e.yaw, e.var_x, e.cov_xy, e.var_y, e.var_yaw)))
    finite = finite and all(isfinite(k.residual + k.nlos_probability + k.radius) for k in e.links)
    rest = kinematics_of(e)
    finite = (
        finite
        and np.isfinite([*rest[1:4], *rest.velocity, *rest.rates, rest.covariance.sum()]).all()
    )
    return (
        finite
        and rest.covariance.diagonal().min() > 0
        and e.var_x > 0
        and e.var_yaw > 0
        and e.var_x * e.var_y > e.cov_xy**2
    )


def assault(preset, seed):
    """Faults for 8 s and clean input for 15. Returns the worst error of the last second."""
    random, scenario = Random(seed), SCENARIOS[("open", "room")[seed % 2]]
    simulation, names = Simulation(scenario, seed), list(scenario.world.anchors)
    tracker = Tracker(scenario.world.anchors, Settings(preset=preset))
    share_lost, errors = random.choice([0.0, 0.5, 1.0]), []
    for index, moment in enumerate(simulation.run(23)):
        events = moment.events
        if index < 80:
            events = [event for event in events if random.random() >= share_lost]
            events += [fault(random, moment, names) for _ in range(random.randrange(4))]
        for event in events:
            assert all(map(is_sound, tracker.process(event))), f"seed {seed}: {tracker.latest}"
        if index >= 220:
            latest = tracker.latest
            assert latest.stamp == moment.stamp, f"seed {seed}: silenced"
            errors.append(hypot(latest.x - moment.truth.x, latest.y - moment.truth.y))
    return max(errors)


def rig_fault(random, moment, names):
    """One bad event of the kinds that 3D, an IMU, several tags and a map bring."""
    numbers = [random.choice(NUMBERS) for _ in range(6)]
    stamp = random.choice([moment.stamp, moment.stamp + 1, bad_stamp(random, moment.stamp)])
    tag = random.choice(["left", "right", "", "ghost", 7])
    plain = fault(random, moment._replace(epoch=moment.epoch or RangeEpoch(0, [])), names)
    return random.choice([
        plain,
        plain,
        Imu(stamp, *numbers),
        Imu(stamp, *(random.gauss(0, 8) for _ in range(6))),
        RangeEpoch(stamp, [TagRange(random.choice(names), numbers[0], tag_id=tag)]),
        Odometry3D(stamp, *numbers[:3], None, *numbers[3:]),
        InitialPose3D(*numbers),
        ImuMount(*numbers[:3]),
        Tags({name: random.choice([numbers[:3], (0.1, 0.2)]) for name in ("left", tag)}),
        OccupancyMap(np.full((3, 3), random.choice([-1, 0, 100])), *numbers[:4]),
    ])  # fmt: skip


def rig_assault(preset, seed):
    """As `assault`, on the rigs. The right mounts are given again once the faults end."""
    random, scenario = Random(seed), SCENARIOS[("drone", "two_tags", "ramp")[seed % 3]]
    needed = Settings(preset, scenario.tag_height, dimensions=scenario.dimensions)
    drive, names = Drive(scenario, needed, seed), list(scenario.world.anchors)
    for moment in drive.simulation.run(5):
        faults = [rig_fault(random, moment, names)] * (random.random() < 10 / scenario.rate)
        for event in moment.events + faults:
            assert all(map(is_sound, drive.tracker.process(event))), f"seed {seed}: {event}"
    for event in (Tags(scenario.tags), ImuMount()):
        drive.tracker.process(event)
    pairs = drive.run(15)
    assert all(is_sound(estimate) for estimate, _ in pairs), f"seed {seed}"
    return max(hypot(e.x - truth.x, e.y - truth.y) for e, truth in pairs[-10:])


def deep_size(root):
    """Bytes held by an object's own data."""
    seen, waiting, size = set(), [root], 0
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, type | ModuleType | FunctionType):
            seen.add(id(each))
            size += sys.getsizeof(each)
            waiting += gc.get_referents(each)
    return size
