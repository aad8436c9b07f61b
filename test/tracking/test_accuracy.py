from dataclasses import replace

import numpy as np
import pytest

from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import FOUR_CORNERS, SCENARIOS, Scenario
from csrukf_ros.tracking.estimate import State, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.settings import Settings, Stages
from support.drives import Drive, distances, rms, simulated_rmse, with_ranges

OPEN, PAPER = SCENARIOS["open"], Settings(preset="paper")
CORNERS = Scenario(FOUR_CORNERS, odometry=None)
AT_REST = replace(CORNERS, world=replace(FOUR_CORNERS, route=[(4.0, 3.0), (5.0, 3.0)], speed=0.0))


def walled_in(clear, **errors):
    """Four anchors, all but `clear` of them behind a wall for the whole drive."""
    walls = [((x + (0.8 if x == 0 else -0.8), y), (x, y + (0.8 if y == 0 else -0.8)))
             for x, y, _ in list(FOUR_CORNERS.anchors.values())[clear:]]  # fmt: skip
    radio = RadioErrors(noise=0.1, labelled=True, **errors)
    return replace(CORNERS, world=replace(FOUR_CORNERS, walls=walls), radio=radio)


@pytest.mark.parametrize("clear", [1, 0])
def test_behind_walls_it_is_no_worse_than_the_paper(clear):
    ours, paper = (simulated_rmse(walled_in(clear), each, seconds=50) for each in (None, PAPER))
    assert ours <= paper


@pytest.mark.parametrize("scenario", [SCENARIOS["room"], walled_in(3), walled_in(2), walled_in(1)])
def test_wrong_labels_cost_little(scenario):
    mislabelled = replace(scenario, radio=replace(scenario.radio, label_errors=0.2))
    assert simulated_rmse(mislabelled, seconds=50) <= 1.5 * simulated_rmse(scenario, seconds=50)


def test_blocked_links_are_found_without_labels():
    world, right = SCENARIOS["walls"].world, []
    for seed in range(6):
        for estimate, truth in Drive(SCENARIOS["walls"], seed=seed).run(60):
            for link in estimate.links:
                blocked = world.walls_between(truth[:2], world.anchors[link.anchor_id][:2]) > 0
                right.append((blocked, link.verdict is Verdict.NLOS))
    blocked, found = np.array(right).T
    assert found[blocked].mean() > 0.9
    assert found[~blocked].mean() < 0.03


@pytest.mark.parametrize("label", [None, 1.0])
def test_a_short_range_is_rejected_and_never_becomes_a_bound(label):
    def shorten(each):
        return each._replace(range=each.range - 2.0, nlos=label) if each.anchor_id == "A2" else each

    drive = Drive(CORNERS)
    drive.run(5)
    pairs = drive.run(5, lambda moment: with_ranges(moment, shorten))
    reports = [link for estimate, _ in pairs for link in estimate.links if link.anchor_id == "A2"]
    assert {(link.verdict, link.radius) for link in reports} == {(Verdict.SHORT, 0.0)}
    assert distances(pairs).max() < 0.25


def test_a_frozen_range_is_rejected_while_moving():
    drive = Drive(CORNERS)
    stuck = next(link.range for link in drive.run(5)[-1][0].links if link.anchor_id == "A0")
    pairs = drive.run(
        4, lambda m: with_ranges(m, lambda r: r._replace(range=stuck) if r.anchor_id == "A0" else r)
    )
    assert {k.verdict for e, _ in pairs[10:] for k in e.links if k.anchor_id == "A0"} == {
        Verdict.FROZEN
    }
    assert distances(pairs).max() < 0.25


def test_coarse_ranges_at_rest_are_not_frozen():
    quiet = replace(AT_REST, radio=RadioErrors(noise=0.005, lasting=0.0))
    pairs = Drive(quiet).run(
        30, lambda m: with_ranges(m, lambda r: r._replace(range=round(r.range, 1)))
    )
    assert {link.verdict for estimate, _ in pairs for link in estimate.links} == {Verdict.LOS}


def test_offset_and_scale_are_learnt_while_moving():
    drive = Drive(replace(OPEN, radio=RadioErrors(offset=-0.4, scale=1.05)))
    pairs = drive.run(90)
    assert drive.tracker.learnt["range_offset"] == pytest.approx(-0.4, abs=0.06)
    assert drive.tracker.learnt["range_scale"] == pytest.approx(1.05, abs=0.01)
    assert rms(distances(pairs[300:])) < 0.05


def assert_nothing_was_learnt(tracker):
    assert tracker.learnt["range_offset"] == pytest.approx(0, abs=0.03)
    assert tracker.learnt["range_scale"] == pytest.approx(1, abs=0.005)


def test_a_blocked_link_at_rest_is_not_taken_for_a_calibration_error():
    drive = Drive(AT_REST)
    pairs = drive.run(60, lengthened("A0", by=0.7))
    assert_nothing_was_learnt(drive.tracker)
    # One range to spare cannot show which links are blocked, so the ellipse must allow for either.
    assert all(distances(pairs) < [2 * (e.var_x + e.var_y) ** 0.5 for e, _ in pairs])
    assert rms(distances(pairs[50:])) < 0.45


def test_the_noise_of_the_radio_is_learnt():
    drive = Drive(replace(OPEN, radio=RadioErrors(noise=0.4)))
    drive.run(30)
    assert drive.tracker.learnt["range_noise"] == pytest.approx(0.4, rel=0.2)


def test_without_identification_the_labels_decide():
    pairs = Drive(SCENARIOS["walls"], Settings(stages=Stages(identification=False))).run(20)
    assert {link.verdict for estimate, _ in pairs for link in estimate.links} == {Verdict.LOS}


def test_a_given_calibration_is_taken_out():
    scenario = replace(OPEN, radio=RadioErrors(offset=0.5, scale=1.1))
    given = replace(PAPER, range_offset=0.5, range_scale=1.1)
    assert simulated_rmse(scenario, given, seeds=[0], seconds=20) < 0.06


def lengthened(*names, by=1.0):
    return lambda m: with_ranges(
        m, lambda r: r._replace(range=r.range + by * (r.anchor_id in names))
    )


@pytest.mark.parametrize("scenario", [CORNERS, OPEN], ids=["ranges", "odometry"])
@pytest.mark.parametrize("by", [2.0, 8.0, 500.0, 60_000.0])
def test_a_link_that_stays_wild_for_seconds_moves_nothing(scenario, by):
    drive = Drive(scenario)
    drive.run(10)
    assert distances(drive.run(8, lengthened("A0", by=by)) + drive.run(8)).max() < 0.25


@pytest.mark.parametrize("clear_first", [0, 5])
def test_a_parked_tag_is_right_again_when_two_blocked_links_clear(clear_first):
    drive = Drive(AT_REST)
    drive.run(clear_first)
    drive.run(8, lengthened("A0", "A1"))
    pairs = drive.run(12)
    assert_nothing_was_learnt(drive.tracker)
    assert distances(pairs[-30:]).max() < 0.15
    assert pairs[-1][0].state is State.TRACKING


def test_an_offset_found_at_rest_is_used_but_not_vouched_for():
    pairs = Drive(replace(AT_REST, radio=RadioErrors(offset=0.8))).run(20)
    assert distances(pairs[100:]).max() < 0.2
    assert pairs[-1][0].var_x > 4 * Drive(AT_REST).run(20)[-1][0].var_x


def test_a_driver_that_freezes_altogether_is_noticed():
    drive = Drive(CORNERS)
    stuck = {link.anchor_id: link.range for link in drive.run(10)[-1][0].links}
    pairs = drive.run(15, lambda m: with_ranges(m, lambda r: r._replace(range=stuck[r.anchor_id])))
    states = [estimate.state for estimate, _ in pairs]
    assert list(dict.fromkeys(states)) == [State.TRACKING, State.DEGRADED, State.LOST]
    assert State.TRACKING not in states[40:]


@pytest.mark.parametrize("odometry", [None, OPEN.odometry])
def test_a_radio_at_one_hertz_is_simply_tracked(odometry):
    def slow(moment):
        return moment if moment.stamp % SECOND == 0 else moment._replace(epoch=None)

    pairs = Drive(replace(OPEN, odometry=odometry)).run(60, slow)[5:]
    assert {estimate.state for estimate, _ in pairs} == {State.TRACKING}
    assert rms(distances(pairs)) < 0.1
