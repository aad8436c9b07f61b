"""A first try: a few anchors in a clear room, and a tag that is moved by hand."""

from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.evaluation.baselines import Ekf
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import Scenario
from csrukf_ros.simulation.world import World
from csrukf_ros.tracking.settings import Settings
from support.drives import Drive, distances, rms

DESK = World(
    anchors={"a": (0, 0, 0.3), "b": (3, 0, 0.3), "c": (3, 2.5, 0.3), "d": (0, 2.5, 0.3)},
    route=[(0.7, 0.6), (2.3, 0.8), (2.0, 1.9), (0.8, 1.7)],
)
SPEEDS = [0.0, 0.02, 0.1, 0.6]  # at rest, creeping, gliding and walking
RADIO = RadioErrors(noise=0.03, anchor_offsets=0.02)


@pytest.mark.parametrize("anchors", [3, 4])
def test_it_is_no_worse_than_a_plain_ekf(anchors):
    world = replace(DESK, anchors=dict(list(DESK.anchors.items())[:anchors]))
    ratios = []
    for seed, speed in enumerate(2 * SPEEDS):
        scenario = Scenario(replace(world, speed=speed), RADIO, odometry=None)
        ours, plain = Drive(scenario, seed=seed), Drive(scenario, seed=seed)
        plain.tracker = Ekf(world.anchors, Settings(), "EKF")
        own, peers = (rms(distances(each.run(30)[50:])) for each in (ours, plain))
        ratios.append(own / peers)
    assert np.exp(np.log(ratios).mean()) <= 1.0
    assert max(ratios) < 1.5
