"""A flawed reference is named, and does no harm."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.export import write_csv_folder
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS, Scenario
from csrukf_ros.site.reference_jumps import without_jumps
from csrukf_ros.tracking.events import SECOND, TagMount
from support.commands import csrukf
from support.fits import fitted, truth_of

TRUE = np.array(list(FOUR_CORNERS.anchors.values()))
TAPED = TRUE + np.array([(0.3, -0.2, 0), (-0.3, -0.3, 0), (0.2, 0.3, 0), (0.1, -0.3, 0)])


@cache
def lap():
    return list(Simulation(Scenario(FOUR_CORNERS)).run(70))


@cache
def from_a_sound_one():
    found = fitted(FOUR_CORNERS, lap(), TAPED, truth_of(lap()))
    assert found.warnings == ""
    assert np.abs(found.anchors - TRUE).max() < 0.12
    return found.anchors


def jumping(truth):
    truth.poses[300:450, :2] += 1.2, -1.2
    return truth


def hidden(truth):
    truth.poses[:30] = truth.poses[200:260] = truth.poses[500:503] = 0.0
    return truth


def y_up(truth):
    x, y = truth.poses[:, :2].T.copy()
    truth.poses[:, :4] = np.column_stack([x, 0 * x, np.nan * x, -y])
    return truth


def clock(seconds):
    return lambda truth: truth._replace(stamps=truth.stamps + round(seconds * SECOND))


@pytest.mark.parametrize(
    ("flaw", "has_odometry", "warning"),
    [
        (jumping, True, "jumps away from the rest of its path for 21%"),
        (hidden, False, "is at 0, 0 for 13%"),
        (y_up, True, "has y up"),
        (clock(5.2), False, "about 5.2 s ahead"),
        (clock(-3600), True, "3600.0 s behind"),
        (clock(0.45), True, "s ahead"),
    ],
    ids=["jump", "zeros", "y up", "5 s", "an hour", "half a second"],
)
def test_a_flaw_is_named_and_the_anchors_are_still_found(flaw, has_odometry, warning):
    moments = lap() if has_odometry else [moment._replace(odometry=None) for moment in lap()]
    found = fitted(FOUR_CORNERS, moments, TAPED, flaw(truth_of(moments)))
    assert warning in found.warnings
    assert len(found.warnings.splitlines()) == 1
    assert np.abs(found.anchors - from_a_sound_one()).max() < 0.06
    assert found.settings.range_delay < 0.04


def test_a_tag_that_is_off_centre_is_named_and_placed():
    moments = list(Simulation(Scenario(FOUR_CORNERS, mount=TagMount(0.35, -0.1))).run(70))
    _, settings, anchors, warnings, _ = fitted(FOUR_CORNERS, moments, None, truth_of(moments))
    assert "off-centre" in warnings
    assert (settings.tag_offset.x, settings.tag_offset.y) == pytest.approx((0.35, -0.1), abs=0.04)
    assert (anchors == TRUE).all()


@pytest.mark.parametrize("stride", [1, 10])
def test_a_sound_reference_that_starts_at_its_origin_has_no_flaw(stride):
    truth = truth_of(
        [lap()[0]._replace(stamp=lap()[0].stamp - k * SECOND) for k in (3, 2, 1)] + lap()[::stride]
    )
    truth.poses[:, :2] -= truth.poses[0, :2]
    assert without_jumps(truth)[1] == []


@pytest.mark.parametrize(("name", "seconds", "seed"), [("faulty", 20, 0), ("building", 20, 1)])
def test_a_sound_clock_is_left_alone_on_a_short_drive(tmp_path, capsys, name, seconds, seed):
    scenario = replace(SCENARIOS[name], imu=None)
    write_csv_folder(tmp_path, scenario, Simulation(scenario, seed).run(seconds))
    options = "--set", f"dimensions={scenario.dimensions}", "--out", tmp_path / "site.yaml"
    assert csrukf("calibrate", tmp_path, *options) == 0
    assert "clock" not in capsys.readouterr().err
