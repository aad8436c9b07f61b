"""Simulated drives through the tracker."""

from dataclasses import replace
from math import exp, pi, remainder
from random import Random

import numpy as np
import pytest

from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import kinematics_of
from csrukf_ros.tracking.events import SECOND, Tags
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker

SETTLE = 5 * SECOND
TRIALS = 100  # of the checks that must hold in nearly every run
SEEDS = pytest.mark.parametrize("seed", range(3))


class Drive:
    """A simulation and a tracker, stepped together."""

    def __init__(self, scenario, settings=None, seed=0, anchors=None):
        self.simulation = Simulation(scenario, seed)
        needed = Settings(tag_height=scenario.tag_height, dimensions=scenario.dimensions)
        self.tracker = Tracker(anchors or scenario.world.anchors, settings or needed)
        self.tracker.process(Tags(scenario.tags) if scenario.tags else scenario.mount)

    def run(self, seconds, edit=None):
        """Each estimate with the truth. `edit` may change a moment before the tracker gets it."""
        pairs = []
        for moment in self.simulation.run(seconds):
            for event in (edit(moment) if edit else moment).events:
                pairs += [(estimate, moment.truth) for estimate in self.tracker.process(event)]
        return pairs

    def move_anchor(self, name, place):
        """In the simulated world alone, so that the tracker is not told."""
        radio = self.simulation.radio
        radio.world = replace(radio.world, anchors={**radio.world.anchors, name: place})


def distances(pairs):
    return np.array([np.hypot(e.x - truth.x, e.y - truth.y) for e, truth in pairs])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def monitored(drive, seconds, edit=None):
    """Each estimate with the truth, and all that the monitor finds, asked every five seconds."""
    monitor = Monitor(drive.tracker)
    pairs, findings = [], dict(monitor.layout_findings)
    for _ in range(seconds // 5):
        for estimate, truth in drive.run(5, edit):
            monitor.observe(estimate)
            pairs.append((estimate, truth))
        findings |= monitor.survey_findings()
    return pairs, findings


def settled_errors(pairs):
    """Rows of position errors, and of var_x, cov_xy and var_y, once settled."""
    rows = [
        (e.x - truth.x, e.y - truth.y, e.var_x, e.cov_xy, e.var_y)
        for e, truth in pairs
        if e.stamp >= START + SETTLE
    ]
    return np.array(rows)[:, :2], np.array(rows)[:, 2:]


def simulated_errors(scenario, settings=None, seeds=range(3), seconds=90):
    drives = (Drive(scenario, settings, seed) for seed in seeds)
    return settled_errors(pair for drive in drives for pair in drive.run(seconds))


def simulated_rmse(scenario, settings=None, **options):
    return rms(np.hypot(*simulated_errors(scenario, settings, **options)[0].T))


def with_ranges(moment, change):
    """The moment with `change` applied to each range. None drops it."""
    ranges = [new for each in moment.epoch.ranges if (new := change(each))]
    return moment._replace(epoch=moment.epoch._replace(ranges=ranges))


def offset_by(offsets):
    """An edit that adds each anchor's own offset to its ranges."""
    return lambda moment: with_ranges(
        moment, lambda each: each._replace(range=each.range + offsets[each.anchor_id])
    )


def wild(share, span, seed):
    """An edit that replaces a share of the ranges by any length within a span."""
    random = Random(seed)

    def spoil(each):
        return each._replace(range=random.uniform(*span)) if random.random() < share else each

    return lambda moment: with_ranges(moment, spoil)


def warming_up(moment):
    """An edit by which every range grows by a metre, at first by 1 m in 60 s."""
    offset = 1.0 - exp((START - moment.stamp) / (60 * SECOND))
    return with_ranges(moment, lambda each: each._replace(range=each.range + offset))


def shuffled_by_topic(moment, names, seed=0):
    """A topic, an arrival and a sensor_msgs/Range for each name, stamped microseconds apart."""
    ranges, messages = {each.anchor_id: each.range for each in moment.epoch.ranges}, []
    for index, name in enumerate(names):
        seconds, nanoseconds = divmod(moment.stamp + 20_000 * index, SECOND)
        header = {"stamp": {"sec": seconds, "nanosec": nanoseconds}}
        messages.append((name, {"header": header, "range": ranges[name]}))
    Random(moment.stamp + seed).shuffle(messages)
    return [(name, moment.stamp + 10**6 + k, fields) for k, (name, fields) in enumerate(messages)]


def spatial_errors(drive, seconds, edit=None):
    """Each estimate's errors in x, y, z, roll, pitch and yaw, and its claimed deviations."""
    errors, stds = [], []
    for moment in drive.simulation.run(seconds):
        (x, y, yaw), (z, roll, pitch) = moment.truth, moment.level
        for event in (edit(moment) if edit else moment).events:
            for e in drive.tracker.process(event):
                rest, turn = kinematics_of(e), remainder(e.yaw - yaw, 2 * pi)
                errors.append(
                    (e.x - x, e.y - y, rest.z - z, rest.roll - roll, rest.pitch - pitch, turn)
                )
                stds.append(np.sqrt(rest.covariance.diagonal()[:6]))
    return np.array(errors), np.array(stds)
