"""When a first fix is good enough to start from."""

import numpy as np
import pytest

from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.estimation.startup import PATIENCE, Startup
from csrukf_ros.tracking.tracks.fix import Snapshot
from support.estimator import ANCHORS, ONE_TAG

AROUND = [each.position for each in ANCHORS]
IN_A_LINE = [(0.0, 0.0, 2.0), (5.0, 0.0, 2.0), (10.0, 0.0, 2.0)]


def ranges_from(anchors, excess=0.0):
    """Of a tag at (3, 4)."""
    anchors, count = np.array(anchors), len(anchors)
    ranges = np.linalg.norm(anchors - (3, 4, 0), axis=1) + excess
    return Snapshot(anchors, ranges, np.full(count, 0.05), np.full(count, 0.2))


def test_a_fix_that_the_ranges_confirm_is_taken_at_once():
    assert Startup().attempt(0, ranges_from(AROUND)).position == pytest.approx((3, 4), abs=0.01)


@pytest.mark.parametrize(
    "ranges", [ranges_from(IN_A_LINE), ranges_from(AROUND, (0, 2, 0, 0))], ids=["line", "blocked"]
)
def test_a_doubtful_fix_is_taken_only_after_a_wait(ranges):
    startup = Startup()
    assert startup.attempt(0, ranges) is None
    assert startup.attempt(PATIENCE // 2, ranges) is None
    assert np.abs(startup.attempt(PATIENCE, ranges).position) == pytest.approx((3, 4), abs=0.05)


def test_two_anchors_give_no_start_but_a_rough_estimate_that_spans_both_sides():
    startup, ranges = Startup(), ranges_from(AROUND[:2])
    assert (startup.attempt(0, ranges), startup.rough_estimate(0, ONE_TAG)) == (None, None)
    assert startup.attempt(PATIENCE, ranges) is None
    rough = startup.rough_estimate(PATIENCE, ONE_TAG)
    assert rough.state is State.INITIALIZING
    assert rough.var_y > 4**2
