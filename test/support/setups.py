"""Ordinary robots, radios and loggers in a clear room, beside a plain EKF."""

from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from csrukf_ros.evaluation.baselines import Ekf
from csrukf_ros.evaluation.metrics import is_misleading
from csrukf_ros.simulation.drive import START
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.robot import OdometryErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, Scenario
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import SECOND
from support.drives import Drive, distances, rms

SECONDS, SETTLE = 24, 8
PAUSES_AT = 11.0, 18.0  # s


class Setup(NamedTuple):
    anchors: int = 4
    rate: float = 10.0  # Hz, of the logger's rows
    logger: str = "together"  # or "in turn"; or "polled", which repeats the other anchors' ranges
    rounding: float = 0.001
    noise: float = 0.04
    offset: float = 0.0
    dropouts: float = 0.0
    speed: float = 0.6
    wheels: float | None = None  # the distance that they report, over the true one
    pause: float = 0.0  # s for which every input stops


CHOICES = Setup(
    anchors=(4, 4, 5, 6),
    rate=(10.0, 20.0),
    logger=("together", "in turn", "polled"),
    rounding=(0.001, 0.01, 0.1),
    noise=(0.02, 0.05, 0.1),
    offset=(0.0, -0.15, 0.3),
    dropouts=(0.0, 0.0, 0.25),
    speed=(0.2, 0.6, 1.2),
    wheels=(None, None, None, 1.0, 1.0, 0.9, 0.4, 2.5),
    pause=(0.0, 0.0, 0.8, 2.0),
)


def random_setup(seed):
    return Setup(*map(Random(seed).choice, CHOICES))


class Logger:
    """An edit that writes a moment as the set-up's logger and wheels would."""

    def __init__(self, setup, names):
        self._setup, self._names, self._latest, self._rows = setup, names, {}, 0

    def __call__(self, moment):
        setup, time = self._setup, (moment.stamp - START) / SECOND
        ranges = self._ranges(moment.epoch.ranges if moment.epoch else [])
        if any(start < time < start + setup.pause for start in PAUSES_AT):
            return moment._replace(epoch=None, odometry=None)
        if odometry := moment.odometry:
            odometry = odometry._replace(x=setup.wheels * odometry.x, y=setup.wheels * odometry.y)
        epoch = moment.epoch._replace(ranges=ranges) if ranges else None
        return moment._replace(epoch=epoch, odometry=odometry)

    def _ranges(self, measured):
        self._rows += 1
        quantum, polled = self._setup.rounding, self._names[self._rows % len(self._names)]
        fresh = [each._replace(range=quantum * round(each.range / quantum)) for each in measured]
        if self._setup.logger != "together":
            fresh = [each for each in fresh if each.anchor_id == polled]
        self._latest |= {each.anchor_id: each for each in fresh}
        return list(self._latest.values()) if fresh and self._setup.logger == "polled" else fresh


class Outcome(NamedTuple):
    rmse: float
    ekf_rmse: float
    misleading: float
    lost: float
    drive: Drive

    @property
    def faults(self):
        found = {
            "worse than the EKF": self.rmse > 1.5 * self.ekf_rmse + 0.03,
            "misleading": self.misleading > 0.01,
            "lost": self.lost > 0.02,
        }
        return [name for name, holds in found.items() if holds]


def outcome_of(setup, seed):
    anchors = dict(list(OPEN_ROOM.anchors.items())[: setup.anchors])
    scenario = Scenario(
        replace(OPEN_ROOM, anchors=anchors, speed=setup.speed),
        RadioErrors(noise=setup.noise, offset=setup.offset, dropouts=setup.dropouts),
        odometry=OdometryErrors() if setup.wheels else None,
        rate=setup.rate,
    )
    drive, logger = Drive(scenario, seed=seed), Logger(setup, list(anchors))
    ekf, ours, peers = Ekf(anchors, drive.tracker.settings, "EKF"), [], []
    for moment in map(logger, drive.simulation.run(SECONDS)):
        for estimator, pairs in ((drive.tracker, ours), (ekf, peers)):
            estimates = [each for event in moment.events for each in estimator.process(event)]
            if moment.stamp > START + SETTLE * SECOND:
                pairs += [(each, moment.truth) for each in estimates]
    errors = np.array([(each.x - truth.x, each.y - truth.y) for each, truth in ours])
    ellipses = np.array([(each.var_x, each.cov_xy, each.var_y) for each, _ in ours])
    is_lost = np.array([each.state is State.LOST for each, _ in ours])
    misleading = (is_misleading(errors, ellipses) & ~is_lost).mean()
    return Outcome(rms(distances(ours)), rms(distances(peers)), misleading, is_lost.mean(), drive)
