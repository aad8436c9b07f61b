"""Hostile variations on a clean drive."""

import gc
import sys
from math import hypot, inf, isfinite, nan
from random import Random
from types import FunctionType, ModuleType

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.events import (
    SECOND,
    InitialPose,
    Labels,
    Odometry,
    Range,
    RangeEpoch,
    Restart,
    TagMount,
)
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker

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
    return finite and e.var_x > 0 and e.var_yaw > 0 and e.var_x * e.var_y > e.cov_xy**2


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
