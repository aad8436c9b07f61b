"""Days of driving through one simulated site, with a tracker that learns it."""

from dataclasses import replace
from math import nan
from typing import NamedTuple

import numpy as np

from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.radio import Radio, RadioErrors
from csrukf_ros.simulation.robot import OdometryErrors, Robot
from csrukf_ros.simulation.scenarios import ROOM, Scenario
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.tracking.estimate import State
from support.drives import with_ranges

# A room with two walls, whose errors depend on the place. A lap takes about 70 s.
SMALL = Scenario(
    ROOM, RadioErrors(noise=0.025, wall_bias=0.4, by_place=True, spikes=0.05, anchor_offsets=0.04)
)
UNPLACED = {name: (nan, nan, z) for name, (_, _, z) in ROOM.anchors.items()}


class Day(NamedTuple):
    """`track` and `truth` are x + iy, for each of the `estimates`. `said` is the log."""

    learner: Learner
    estimates: list
    track: np.ndarray
    truth: np.ndarray
    said: str

    def rmse(self, since=0, motion=lambda track: track):
        """From the pose numbered `since`."""
        return float(np.sqrt(np.mean(np.abs(motion(self.track) - self.truth)[since:] ** 2)))


def simulation_of(scenario, day, site=0):
    """Each day has noise of its own, in the same site."""
    simulation = Simulation(scenario, site)
    simulation.radio = Radio(scenario.world, scenario.radio, site, f"day {day}")
    simulation.robot = Robot(simulation.robot.pose, scenario.odometry or OdometryErrors(), day)
    return simulation


def learner_of(file, anchors, said, is_live=False, **settings):
    values = {"learn": True, "survey_file": str(file or "")} | settings
    given = Configuration(NodeSettings().with_values(values), dict(anchors))
    return Learner(given, said.append, said.append, is_live)


def live_a_day(file, moments, anchors=ROOM.anchors, **settings):
    said, estimates, truth = [], [], []
    learner = learner_of(file, anchors, said, **settings)
    for moment in moments:
        for event in moment.events:
            for estimate in learner.process(event):
                if estimate.state is not State.INITIALIZING:
                    estimates.append(estimate)
                    truth.append(complex(*moment.truth[:2]))
    learner.close()
    track = np.array([complex(each.x, each.y) for each in estimates])
    return Day(learner, estimates, track, np.array(truth), "\n".join(said))


def with_anchor_moved(scenario, name, shift):
    x, y, z = scenario.world.anchors[name]
    anchors = {**scenario.world.anchors, name: (x + shift.real, y + shift.imag, z)}
    return replace(scenario, world=replace(scenario.world, anchors=anchors))


def without(moments, *names):
    return [
        with_ranges(moment, lambda each: None if each.anchor_id in names else each)
        for moment in moments
    ]
