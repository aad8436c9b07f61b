from dataclasses import replace
from random import Random

import numpy as np
import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.simulation.drive import START, Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import SECOND, Labels, Range, RangeEpoch
from csrukf_ros.tracking.limits import MAX_ANCHORS, MAX_RANGES_PER_EPOCH
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.drives import Drive, distances
from support.faults import assault, deep_size, rig_assault

OPEN = SCENARIOS["open"]
PRESETS = pytest.mark.parametrize("preset", ["robust", "paper"])


@PRESETS
@pytest.mark.filterwarnings("error")
def test_no_sequence_breaks_it_and_clean_input_brings_it_back(preset):
    for seed in range(40):
        assert assault(preset, seed) < 0.3, f"seed {seed}"


@PRESETS
@pytest.mark.filterwarnings("error")
def test_nor_does_any_sequence_in_space_or_with_an_imu_or_several_tags(preset):
    for seed in range(24):
        assert rig_assault(preset, seed) < 0.5, f"seed {seed}"


@PRESETS
@pytest.mark.parametrize("stream", ["epoch", "odometry"])
@pytest.mark.parametrize("shift", [-1.7e9, -3, -0.5, 3, 1e6])
@pytest.mark.parametrize("when", [0, 20])
def test_one_bad_stamp_does_not_silence_it(preset, stream, shift, when):
    simulation, tracker = Simulation(OPEN), Tracker(OPEN.world.anchors, Settings(preset=preset))
    answered = []
    for index, moment in enumerate(simulation.run(4)):
        if index == when:
            event = getattr(moment, stream)
            moment = moment._replace(
                **{stream: event._replace(stamp=event.stamp + int(shift * SECOND))}
            )
        stamps = [e.stamp for event in moment.events for e in tracker.process(event)]
        answered.append(moment.stamp in stamps)
        assert when == 0 or all(stamp <= moment.stamp for stamp in stamps)
    assert all(answered[when + (1 if when else 3) :])
    assert preset == "paper" or tracker.latest.odometry


def test_a_real_gap_loses_no_epoch():
    tracker, stamps = Tracker(OPEN.world.anchors), []
    moments = list(Simulation(OPEN).run(10))
    for moment in moments[:10] + moments[60:]:
        stamps += [
            estimate.stamp for estimate in tracker.process(moment.epoch._replace(received=None))
        ]
    assert stamps == [moment.stamp for moment in moments[:10] + moments[60:]]


def test_a_jump_that_the_next_epochs_arrival_bears_out_loses_no_epoch():
    tracker, moments = Tracker(OPEN.world.anchors), list(Simulation(OPEN).run(2))
    epochs = [moments[0].epoch, moments[13].epoch._replace(received=START), moments[14].epoch]
    assert [e.stamp for each in epochs for e in tracker.process(each)] == [e.stamp for e in epochs]


@PRESETS
def test_when_time_jumps_back_it_starts_afresh(preset):
    tracker, moments = (
        Tracker(OPEN.world.anchors, Settings(preset=preset)),
        list(Simulation(OPEN).run(5)),
    )
    first, second = ([e for m in moments for e in tracker.process(m.epoch)] for _ in range(2))
    assert first == second
    assert tracker.outcomes["time_rewound"] == 1


def test_each_refusal_is_counted_under_its_cause():
    tracker = Tracker(OPEN.world.anchors)
    bad = [Range("A0", value) for value in (0.0, -1.0, np.nan, np.inf, 1e9)]
    tracker.process(RangeEpoch(SECOND, [*bad, Range("B7", 3.0), Range("x" * 65, 3.0)]))
    assert "64 characters" in tracker.drops.latest["unknown_anchor"]
    tracker.process(RangeEpoch(SECOND, [Range("A1", 3.0, nlos=7.0), Range("a1", 3.0)]))
    tracker.process(RangeEpoch(SECOND - 1, [Range("A2", 3.0)]))
    tracker.process(RangeEpoch(SECOND, [Range("A2", 3.0)] * (MAX_RANGES_PER_EPOCH + 1)))
    assert "limit is 256" in tracker.drops.latest["oversized"]
    expected = {"impossible_range": 5, "unknown_anchor": 2, "bad_label": 1, "duplicate": 1}
    assert tracker.drops.counts == expected | {"late": 1, "oversized": 1}


def test_too_many_anchors_are_refused():
    with pytest.raises(CsrukfError, match="limit of 10000"):
        AnchorMap({f"n{index}": (index, 0) for index in range(MAX_ANCHORS + 1)})


def test_unknown_ids_and_unmatched_labels_grow_no_table():
    tracker, random, sizes = Tracker(OPEN.world.anchors), Random(0), []
    for step in range(24_000):
        ghost = f"ghost{step}"
        tracker.process(RangeEpoch(step, [Range(ghost, 1.0)]))
        tracker.process(
            Labels(step, [(ghost, 1.0), ("A0", random.random())], f"topic{step // 1000 % 4}")
        )
        tracker.process(Labels(step, [("A1", 1.0)], ghost))
        if step in (5999, 23_999):
            sizes.append(deep_size(tracker))
    assert sizes[1] < 1.05 * sizes[0]


@PRESETS
def test_utm_coordinates_lose_no_accuracy(preset):
    east, north, room = 612_345.0, 5_912_345.0, SCENARIOS["room"]
    far = {name: (x + east, y + north, z) for name, (x, y, z) in room.world.anchors.items()}
    near, shifted = (
        Drive(room, Settings(preset=preset), anchors=each).run(30) for each in (None, far)
    )
    gaps = [
        (b.x - east - a.x, b.y - north - a.y) for (a, _), (b, _) in zip(near, shifted, strict=True)
    ]
    assert np.abs(gaps).max() < 1e-4


@PRESETS
@pytest.mark.parametrize("one_at_a_time", [False, True])
def test_it_starts_far_outside_the_anchors(preset, one_at_a_time):
    world = replace(OPEN.world, route=[(30.0, -12.0), (35.0, 0.0)])
    scenario = replace(OPEN, world=world, one_at_a_time=one_at_a_time, rate=30.0, tag_height=0.7)
    pairs = Drive(scenario, Settings(preset=preset, tag_height=0.7)).run(6)
    assert len(pairs) > 140
    assert distances(pairs[-60:]).max() < 0.5
    assert pairs[-1][0].state is State.TRACKING


@pytest.mark.parametrize("origin", [0, -5 * SECOND])
def test_the_result_does_not_depend_on_where_time_begins(origin):
    def shifted(moment):
        events = [e and e._replace(stamp=e.stamp - START + origin) for e in moment[2:4]]
        return moment._replace(odometry=events[0], epoch=events[1])

    scenario = replace(OPEN, outage=(2.0, 4.0))
    usual, early = (Drive(scenario).run(8, edit) for edit in (None, shifted))
    assert [each[1:] for each, _ in usual] == [each[1:] for each, _ in early]
