"""Anchors and radios from a drive, with a reference and without."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import OPEN_ROOM, ROOM, Scenario
from csrukf_ros.site import growth
from csrukf_ros.site.rigid import onto
from csrukf_ros.site.starting import Frame
from csrukf_ros.tracking.events import TagMount
from support.fits import fitted, truth_of
from support.sites import BUILDING

WALLED = replace(ROOM, walls=[*ROOM.walls, ((3.0, 2.8), (4.8, 2.8)), ((7.0, 5.6), (9.0, 5.8))])
TRUE = np.array(list(ROOM.anchors.values()))
UNPLACED = TRUE * (np.nan, np.nan, 1)


def rough(seed):
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(TRUE))
    return TRUE + 0.5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def misses(anchors, true=TRUE):
    return np.linalg.norm((anchors - true)[:, :2], axis=1)


def layout_misses(anchors):
    found, true = anchors[:, :2] @ (1, 1j), TRUE[:, :2] @ (1, 1j)
    return np.abs(onto(found, true)(found) - true)


@cache
def lap():
    return list(Simulation(Scenario(OPEN_ROOM)).run(70))


def with_reference(scenario, guess, seconds=70, **settings):
    moments = list(Simulation(scenario).run(seconds))
    return fitted(scenario.world, moments, guess, truth_of(moments), **settings)


@pytest.mark.parametrize("seed", range(5))
def test_taped_anchors_are_mended_behind_walls(seed):
    scenario = Scenario(WALLED, RadioErrors(offset=0.2, scale=1.02), mount=TagMount(0.3, 0.1))
    moments = list(Simulation(scenario).run(130))
    mount = {"tag_offset.x": 0.3, "tag_offset.y": 0.1}
    found = fitted(WALLED, moments, rough(seed), truth_of(moments), **mount)
    assert misses(found.anchors).max() < 0.15
    assert (np.abs(found.anchors - TRUE)[:, :2] < 2 * found.fit.anchor_stds).all()
    assert found.settings.range_scale == pytest.approx(1.02, abs=0.005)
    assert (found.settings.tag_offset.x, found.warnings) == (0.3, "")


def test_a_guess_in_another_frame_is_no_obstacle():
    turned = np.column_stack([30 - TRUE[:, 1], TRUE[:, 0] - 20, TRUE[:, 2]])
    assert misses(fitted(OPEN_ROOM, lap(), turned, truth_of(lap())).anchors).max() < 0.06


def test_heights_are_found_when_none_were_given():
    found = fitted(OPEN_ROOM, lap(), rough(0) * (1, 1, 0), truth_of(lap()))
    assert np.abs(found.anchors - TRUE).max() < 0.25
    assert "taken to be above" in found.remarks


def test_heights_that_were_not_given_are_found_above_a_raised_tag():
    moments = list(Simulation(Scenario(OPEN_ROOM, tag_height=0.35)).run(60))
    found = fitted(OPEN_ROOM, moments, TRUE * (1, 1, 0), truth_of(moments), tag_height=0.35)
    assert np.abs(found.anchors - TRUE).max() < 0.4
    assert "taken to be above" in found.remarks


def test_antenna_delays_and_late_ranges_move_no_anchor():
    simulation = Simulation(Scenario(OPEN_ROOM, RadioErrors(anchor_offsets=0.25)))
    moments = list(simulation.run(70))
    late = [
        now._replace(epoch=then.epoch._replace(stamp=now.stamp))
        for then, now in zip(moments, moments[3:], strict=False)
    ]
    _, settings, anchors, warnings, _ = fitted(OPEN_ROOM, late, None, truth_of(moments))
    assert (anchors == TRUE).all()
    offsets = {name: settings.range_offset + own for name, own in settings.range_offsets.items()}
    assert offsets == pytest.approx(simulation.radio.offsets, abs=0.04)
    assert (settings.range_delay, warnings) == (pytest.approx(0.3, abs=0.03), "")


@pytest.mark.parametrize("has_reference", [True, False])
def test_one_misplaced_anchor_is_moved_alone_among_walls(has_reference):
    true = np.array(list(BUILDING.world.anchors.values()))
    guess, moments = true.copy(), list(Simulation(BUILDING).run(125))
    guess[1, :2] += 2.0, -1.0
    anchors = fitted(
        BUILDING.world, moments, guess, truth_of(moments) if has_reference else None
    ).anchors
    assert np.flatnonzero((anchors != guess).any(axis=1)).tolist() == [1]
    assert misses(anchors, true)[1] < 0.4


def test_with_no_anchor_placed_the_frame_is_the_start_of_the_drive(monkeypatch):
    monkeypatch.setattr(growth, "WINDOW", 25.0)  # as a long drive is taken
    found, (x, y, yaw) = fitted(OPEN_ROOM, lap(), UNPLACED), lap()[0].truth
    true = (TRUE[:, :2] @ (1, 1j) - complex(x, y)) * np.exp(-1j * yaw)
    errors = found.anchors[:, :2] - np.column_stack([true.real, true.imag])
    assert (np.abs(errors) < 2.5 * found.fit.anchor_stds).all()
    assert layout_misses(found.anchors).max() < 0.1
    assert "The frame is the robot's at the start" in found.remarks
    assert "into a map's frame" in found.remarks


@pytest.mark.parametrize("placed", [1, 2])
def test_the_placed_anchors_give_the_frame(placed):
    found = fitted(OPEN_ROOM, lap(), np.vstack([TRUE[:placed], UNPLACED[placed:]]))
    assert found.fit.frame is (Frame.ANCHORS if placed == 2 else Frame.ONE_ANCHOR)
    assert misses(found.anchors)[: 1 if placed == 1 else None].max() < 0.12
    assert layout_misses(found.anchors).max() < 0.1


def test_a_list_that_fits_no_frame_is_named_and_replaced():
    found = fitted(OPEN_ROOM, lap(), TRUE * (3.28, 3.28, 1))
    assert "the given anchors do not fit the drive" in found.warnings
    assert layout_misses(found.anchors).max() < 0.1


def test_without_odometry_three_placed_anchors_give_the_frame():
    moments = [moment._replace(odometry=None) for moment in lap()]
    found = fitted(OPEN_ROOM, moments, np.vstack([TRUE[:4], UNPLACED[4:]]))
    assert misses(found.anchors).max() < 0.12


def test_a_straight_path_keeps_the_given_side_and_finds_no_anchor():
    straight = Scenario(replace(OPEN_ROOM, route=[(0.5, 3.0), (30.0, 3.0)]))
    found = with_reference(straight, rough(0), seconds=20)
    assert misses(found.anchors).max() < 0.3
    assert "A0, A1, A2, A3, A4, A5 stay on the side" in found.remarks
    with pytest.raises(CsrukfError, match=r"cannot fix A0, .*two directions"):
        with_reference(straight, UNPLACED, seconds=20)


def test_anchors_that_were_not_heard_are_kept_or_left_out():
    world = replace(
        OPEN_ROOM, anchors={**OPEN_ROOM.anchors, "far": (90, 9, 2), "new": (np.nan, np.nan, 2)}
    )
    found = fitted(world, lap(), None, truth_of(lap()))
    assert found.anchors.tolist() == [*TRUE.tolist(), [90, 9, 2]]
    assert "kept as given, since the drive cannot fix them: far" in found.warnings
    assert "left out, since the drive cannot fix them: new" in found.warnings


def test_a_robot_at_rest_and_ranges_in_centimetres_are_refused():
    with pytest.raises(CsrukfError, match="hardly moved"):
        with_reference(Scenario(replace(ROOM, speed=0.0)), None, seconds=10)
    with pytest.raises(CsrukfError, match=r"do not fit the reference.*input\.unit"):
        with_reference(Scenario(OPEN_ROOM, RadioErrors(scale=100.0)), None, seconds=40)
