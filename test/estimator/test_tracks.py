"""Scores, births, pruning, the side of level anchors, and the schedule."""

import numpy as np
import pytest

from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.estimation.schedule import Schedule
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.radios import RADIOS
from csrukf_ros.tracking.models.table import by_column
from csrukf_ros.tracking.motion.travel import Travel
from csrukf_ros.tracking.tracks import tempering
from csrukf_ros.tracking.tracks.anchor_offsets import AnchorOffsets
from csrukf_ros.tracking.tracks.fix import Snapshot, solve
from csrukf_ros.tracking.tracks.pruning import survivors
from csrukf_ros.tracking.tracks.scores import Scores
from csrukf_ros.tracking.tracks.side import Side
from support.estimator import ANCHORS, Bench, distances_to


def scores_of(radios, odds):
    scores = Scores.newborn(np.array(radios), np.array(odds, dtype=float), np.full(3, 1 / 3))
    scores.settle()
    return scores


def lead(scores):
    first, second = scores.by_track()
    return first - second


@pytest.mark.parametrize("distance", [0.0, 0.5, 100.0])
def test_a_track_falls_behind_no_faster_than_the_tag_moves(distance):
    scores = scores_of([0, 1], [0, 0])
    for _ in range(20):
        scores.add(np.array([[0.0], [-2.0]]), np.full((2, 3), distance))
    assert lead(scores) == pytest.approx(min(40.0, tempering.largest_loss(distance)))


def test_the_modes_of_one_track_are_weighed_in_full():
    scores = scores_of([0], [0])
    scores.add(np.log([[0.7, 0.2, 0.1]]), np.zeros((1, 3)))
    assert scores.shares()[0] == pytest.approx([0.7, 0.2, 0.1])
    assert scores.best == (0, 0)


def test_at_rest_a_revisions_evidence_replaces_the_last():
    scores, nothing = scores_of([0, 1], [0, 0]), np.zeros((2, 3))
    for _ in range(5):
        scores.enter_cavity(nothing, old=2, distance=0.0, passed=0.0)
        scores.leave_cavity(np.array([0.0, -3.0]), nothing, scores.leaders())
        scores.settle()
    assert lead(scores) == pytest.approx(3.0)


def test_what_was_learnt_of_the_radio_fades_with_distance():
    scores, priors = scores_of([0, 1], [0, -20]), np.ones(2)
    scores.fade_radios(priors, np.zeros(2), distance=0.0, link_length=5.0)
    assert lead(scores) == pytest.approx(20.0)
    scores.fade_radios(priors, np.zeros(2), distance=500.0, link_length=5.0)
    assert lead(scores) == pytest.approx(0.0, abs=1e-6)


def test_each_radio_keeps_its_best_track_and_rivals_must_be_likely_and_elsewhere():
    bench = Bench()
    scores = scores_of([0, 1, 0, 0, 0], [0, -50, -1, -2, -30])
    bank = Bank.at_zero(5, 3, np.full(bench.size, 0.1))
    bank.shift(np.array([0]), np.array([0.0, 0.0, 0.05, 5.0, 9.0])[:, None, None])
    assert survivors(scores, bank, bench.layout, scores.champions()).tolist() == [0, 3, 1]


def test_a_start_has_every_kind_of_radio_and_its_best_track_fits_the_ranges():
    tracks = Bench(distances_to((3, 4))).gaussian_sum((3.2, 3.9))
    hypotheses = tracks.hypotheses
    assert set(hypotheses.scores.radio) == set(range(len(RADIOS)))
    assert hypotheses.bank.mean[hypotheses.scores.best][:2] == pytest.approx((3, 4), abs=0.03)
    assert {len(array) for owner in hypotheses for array in vars(owner).values()} == {
        hypotheses.track_count
    }


def test_a_prediction_leaves_no_trace():
    tracks = Bench(distances_to((3, 4))).gaussian_sum((3.0, 4.0))

    def arrays():
        return [array.copy() for owner in tracks.hypotheses for array in vars(owner).values()]

    before = arrays()
    assert tracks.predict(SECOND).covariance[0, 0] > tracks.predict(1).covariance[0, 0]
    np.testing.assert_equal(arrays(), before)


def test_an_anchors_offset_comes_back_to_each_radio_from_that_radios_likeliest_track():
    radios, scores = by_column(RADIOS), scores_of([0, 0, 1], [-3, 0, -1])
    bank, offsets = Bank.at_zero(3, 3, np.array([1.0, 0.02])), AnchorOffsets(radios)
    bank.shift(np.array([1]), np.array([0.5, 0.1, -0.2])[:, None, None])
    offsets.keep("A", bank, scores, entry=1)
    assert offsets.means(radio=1) == {"A": -0.2}

    offsets.restore("never heard", bank, scores, entry=1)
    assert bank.mean[:, 0, 1].tolist() == [0, 0, 0]
    variances = bank.covariance(slice(1, 2))[:, 0].ravel()
    assert variances == pytest.approx(radios.anchor_offset[scores.radio] ** 2)

    offsets.restore("A", bank, scores, entry=1)
    assert bank.mean[:, 0, 1] == pytest.approx([0.1, 0.1, -0.2])
    assert bank.covariance(slice(1, 2)).ravel() == pytest.approx(0.02**2)


@pytest.mark.parametrize("excess", [0.0, 3.0, 200.0])
def test_a_fix_withstands_one_long_range(excess):
    anchors = np.array([*(each.position for each in ANCHORS), (5.0, -2.0, 1.0)])
    ranges = np.linalg.norm(anchors - (3, 4, 0), axis=1) + np.array([0, excess, 0, 0, 0])
    fix = solve(Snapshot(anchors, ranges, np.full(5, 0.05), np.full(5, 0.2)))
    assert fix.position == pytest.approx((3, 4), abs=0.01)
    assert fix.agreeing == (4 if excess else 5)


def test_the_side_of_level_anchors_is_known_until_the_robot_comes_near_their_plane():
    side = Side()
    side.look_at(np.array([2.0, 2.1]))
    side.begin(0.5)
    side.follow(1.0, 0.1)
    assert side.doubt(1.0) == 0.0
    side.follow(2.0, 0.1)
    assert side.doubt(1.05) == pytest.approx(2.0)


def test_only_a_mode_that_does_not_grip_slides():
    travel, moved = Travel.none(1, 2, 2), np.tile((0.3, 0.4), (1, 2, 1))
    travel.drive(moved, turn=0.0, grip=np.array([1.0, 0.0]))
    assert travel.end_step().tolist() == travel.since_revision.tolist() == [[0.5, 0.5]]
    assert travel.slid.tolist() == [[[0.0, 0.0], [0.3, 0.4]]]


def test_after_a_pause_the_steps_come_as_quickly_as_at_the_start():
    schedule = Schedule(0)
    for stamp in range(0, 10 * SECOND + 1, SECOND // 5):
        schedule.step(stamp)
    assert not schedule.is_step_due(stamp + SECOND // 20, blocked=0.0, is_driven=True)
    schedule.step(12 * SECOND)
    assert schedule.is_step_due(12 * SECOND + SECOND // 20, blocked=0.0, is_driven=True)
