"""A drone among nearly level anchors: with limits on its height, and with a sensor of it."""

from dataclasses import replace
from math import inf, nan, sin
from random import Random

import numpy as np
import pytest

from csrukf_ros.simulation.drive import START
from csrukf_ros.simulation.scenarios import OPEN_ROOM, Scenario
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import kinematics_of
from csrukf_ros.tracking.events import SECOND, Height, InitialPose3D
from csrukf_ros.tracking.settings import Settings
from support.drives import SEEDS, Drive, rms

TRIPODS = {
    name: (x, y, z)
    for (name, (x, y, _)), z in zip(
        OPEN_ROOM.anchors.items(), (1.1, 0.9, 0.7, 1.0, 0.8, 1.2), strict=True
    )
}
LEVEL = Scenario(replace(OPEN_ROOM, anchors=TRIPODS, floor=[(0.0, 0.0)]), odometry=None)


class Flight:
    """It bobs between 0.3 and 2.1 m. `sensor` gives a reading from the time and the true height."""

    def __init__(self, sensor=None, seed=0, seconds=25, **settings):
        self.drive = drive = Drive(LEVEL, Settings(dimensions=3, **settings), seed)
        rows = []
        for time in np.arange(0, seconds, 0.1):
            true = 1.2 + 0.9 * sin(0.5 * time + seed)
            world = replace(LEVEL.world, floor=[(0.0, true)])
            drive.simulation.scenario = replace(LEVEL, world=world)
            if sensor:
                drive.tracker.process(Height(START + round(time * SECOND), sensor(time, true)))
            for estimate, truth in drive.run(0.1):
                rest = kinematics_of(estimate)
                miss = np.hypot(estimate.x - truth.x, estimate.y - truth.y)
                rows.append((time, rest.z, rest.z - true, rest.covariance[2, 2] ** 0.5, miss))
        self.times, self.heights, self.errors, self.stds, self.misses = np.transpose(rows)
        self.findings = Monitor(drive.tracker).site_findings()

    def errors_from(self, time):
        return self.errors[self.times >= time]


def rangefinder(seed, tables=(), glitches=0.0):
    """Each table is its start and end in seconds, and its height."""
    random = Random(seed)

    def read(time, true):
        if random.random() < glitches:
            return random.choice([0.0, 8.0])
        below = sum(height for start, end, height in tables if start <= time < end)
        return random.gauss(true - below, 0.02)

    return read


@SEEDS
@pytest.mark.parametrize("preset", ["robust", "paper"])
def test_the_track_stays_within_the_limits_and_is_no_worse_for_them(preset, seed):
    free = Flight(seed=seed, preset=preset)
    bounded = Flight(seed=seed, preset=preset, min_height=0.2, max_height=2.2)
    heights = bounded.heights[bounded.times > 2]
    assert 0.2 - 1e-6 <= heights.min() < heights.max() <= 2.2 + 1e-6
    assert rms(bounded.errors) < 1.15 * rms(free.errors)
    assert rms(bounded.misses[50:]) < 1.15 * rms(free.misses[50:])
    assert "failed" not in bounded.drive.tracker.outcomes


@SEEDS
@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"tables": [(8, 9, 0.7), (13, 19, 0.45)]},
        {"tables": [(8, 12, 0.4), (10, 14, 0.4)]},
        {"glitches": 0.1},
    ],
    ids=["bare floor", "tables", "a box on a table", "glitches"],
)
def test_a_rangefinder_gives_the_height_whatever_passes_below(faults, seed):
    flight = Flight(rangefinder(seed, **faults), seed)
    assert rms(flight.errors_from(3)) < 0.1
    assert np.abs(flight.errors_from(3)).max() < 0.3
    assert (np.abs(flight.errors) < 3 * flight.stds).mean() > 0.95
    assert flight.findings == {}


@SEEDS
def test_after_a_start_above_a_table_the_floor_is_found(seed):
    assert rms(Flight(rangefinder(seed, [(0, 4, 0.7)]), seed).errors_from(12)) < 0.06


@SEEDS
def test_a_barometer_that_drifts_helps_and_its_error_is_owned_up_to(seed):
    random = Random(seed)
    flight = Flight(lambda time, true: random.gauss(true + 0.01 * time, 0.15), seed)
    assert rms(flight.errors_from(3)) < 0.25
    assert (np.abs(flight.errors) < 3 * flight.stds).mean() > 0.95


def test_heights_above_the_sea_are_named_and_do_not_carry_the_track_off():
    flight = Flight(lambda _, true: true + 120.0, seconds=35)
    assert rms(flight.misses[50:]) < 0.15
    assert "so only their changes are used" in flight.findings["height_sensor"]


@pytest.mark.parametrize(
    ("settings", "offset", "words"),
    [
        (Settings(), 0, "only with dimensions: 3"),
        (Settings("paper", dimensions=3), 0, "preset: robust"),
        (Settings(dimensions=3), 1000 * SECOND, "no ranges have stamps near theirs"),
        (Settings(dimensions=3), -1000 * SECOND, "no ranges have stamps near theirs"),
    ],
)
def test_heights_that_cannot_be_used_are_named(settings, offset, words):
    drive = Drive(LEVEL, settings)
    for count in range(300):
        drive.tracker.process(Height(START + offset + count * SECOND // 100, 1.0))
    drive.run(3)
    assert words in Monitor(drive.tracker).site_findings()["height_sensor"]


def test_bad_heights_are_counted():
    tracker = Drive(LEVEL).tracker
    for bad in (Height(0, nan), Height(0, inf), Height(0, 1.0, -1.0), Height(0, 1.0, beam=nan)):
        tracker.process(bad)
    assert tracker.drops == {"bad_height": 4}


@pytest.mark.parametrize("disturbance", [None, InitialPose3D(1.5, 1.5, z=1.2)])
def test_a_steady_sensor_holds_the_height_above_a_table_through_an_initial_pose(disturbance):
    drive = Drive(replace(LEVEL, world=replace(LEVEL.world, floor=[(0.0, 1.2)])))
    drive.simulation.command, heights = (0.0, 0.0), []
    for tick in range(150):
        is_shortened = tick == 30 or tick >= 50
        drive.tracker.process(Height(START + tick * SECOND // 10, 0.5 if is_shortened else 1.2))
        if disturbance and tick == 100:
            drive.tracker.process(disturbance)
        heights += [kinematics_of(estimate).z for estimate, _ in drive.run(0.1)]
    assert heights[-100:] == pytest.approx([1.2] * 100, abs=0.15)
