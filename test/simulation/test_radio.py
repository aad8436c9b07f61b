from dataclasses import replace
from math import dist

import numpy as np
import pytest

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.radio import Radio, RadioErrors
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.simulation.world import World

ANCHOR = {"a": (0.0, 0.0, 4.0)}


def ranges(errors, **obstacles):
    """For 1,000 s at 10 Hz, from five metres."""
    radio = Radio(World(ANCHOR, [], **obstacles), errors, seed=0)
    return [each for step in range(10_000) for each in radio.measure(step / 10, (3.0, 0.0), 0.0)]


def lengths(errors, **obstacles):
    return np.array([each.range for each in ranges(errors, **obstacles)])


def test_ranges_are_slant_and_carry_offset_and_scale():
    assert lengths(RadioErrors(offset=0.3, scale=1.1)).mean() == pytest.approx(5.8, abs=0.01)


def test_a_walls_bias_persists_and_a_persons_passes():
    behind_wall = lengths(RadioErrors(), walls=[((1, -1), (1, 1))]) - 5
    assert behind_wall.mean() == pytest.approx(0.6, abs=0.1)
    assert np.corrcoef(behind_wall[1:], behind_wall[:-1])[0, 1] > 0.9
    passed = ranges(RadioErrors(labelled=True), walks=[((1, -3.5), (1, 3.5))])
    assert np.mean([each.nlos for each in passed]) == pytest.approx(0.1, abs=0.02)


def test_faults_come_at_their_stated_rates():
    assert len(lengths(RadioErrors(dropouts=0.2))) == pytest.approx(8000, rel=0.03)
    assert np.mean(np.abs(lengths(RadioErrors(wild=0.1)) - 5) > 0.3) == pytest.approx(0.1, abs=0.02)
    assert np.mean(np.diff(lengths(RadioErrors(freezes=0.05))) == 0) == pytest.approx(
        0.14, abs=0.05
    )
    mislabelled = ranges(RadioErrors(labelled=True, label_errors=0.2))
    assert np.mean([each.nlos for each in mislabelled]) == pytest.approx(0.2, abs=0.02)


def test_the_building_has_the_link_errors_that_were_measured_in_real_ones():
    scenario = SCENARIOS["building"]
    scenario, anchors = (
        replace(scenario, radio=replace(scenario.radio, labelled=True)),
        scenario.world.anchors,
    )
    blocked, errors = np.transpose(
        [
            (each.nlos, each.range - dist(anchors[each.anchor_id], (*moment.truth[:2], 0.0)))
            for seed in range(3)
            for moment in Simulation(scenario, seed).run(110)
            for each in moment.epoch.ranges
        ]
    )
    assert blocked.mean() == pytest.approx(0.7, abs=0.05)
    quantiles = np.percentile(errors[blocked == 1], [25, 50, 75, 90])
    assert quantiles == pytest.approx([0.37, 0.68, 1.32, 2.28], rel=0.2)  # the university's
    assert 0.04 < errors[blocked == 0].std() < 0.12
