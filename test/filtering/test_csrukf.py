import json

import numpy as np
import pytest
from scipy.stats import chi2

from csrukf_ros.filtering.csrukf import Belief, Csrukf
from csrukf_ros.filtering.discs import sphere_cut
from csrukf_ros.filtering.sigma_points import spread_for
from support.reference_filter import reference_step

ETA = 4.8784
NO_ANCHORS, NO_RANGES = np.empty((0, 3)), np.empty(0)


def belief_of(state, covariance):
    return Belief(np.array(state), np.linalg.cholesky(covariance).T)


@pytest.mark.parametrize("clear", range(5))
def test_a_step_matches_the_covariance_form(clear):
    rng, csrukf = np.random.default_rng(clear), Csrukf(ETA)
    for _ in range(30):
        anchors = rng.uniform((0, 0, 0), (20, 20, 3), (6, 3))
        state, mixing = rng.uniform((5, 5, -1, -1), (15, 15, 1, 1)), rng.normal(size=(4, 4))
        covariance, dt = 0.2 * mixing @ mixing.T + 0.01 * np.eye(4), rng.uniform(0, 0.5)
        ranges = np.linalg.norm(anchors - (*state[:2], 0), axis=1) + rng.normal(0, 0.03, 6)
        discs = [
            sphere_cut(*at, r + 0.3) for at, r in zip(anchors[clear:], ranges[clear:], strict=True)
        ]
        los = anchors[:clear], ranges[:clear]
        got = csrukf.step(belief_of(state, covariance), dt, 0.7, *los, 0.2, discs)
        mean, spread = reference_step(state, covariance, dt, 0.7, 0.2, ETA, *los, np.array(discs))
        np.testing.assert_allclose(got.state, mean, atol=1e-5)
        np.testing.assert_allclose(got.factor.T @ got.factor, spread, atol=1e-5)
    assert csrukf.counts["projected"] >= 5


def test_the_independent_steps_agree(shared):
    cases = json.loads((shared / "paper_steps.json").read_text())
    assert len(cases) == 40
    for case in cases:
        anchors = np.pad(case["anchors"], ((0, 0), (0, 1)))
        ranges, nlos, std = np.array(case["ranges"]), np.array(case["nlos"]), case["range_std"]
        discs = np.column_stack([anchors[nlos, :2], ranges[nlos] + case["epsilon"] * std]).tolist()
        for stage, bounds in (("updated", []), ("final", discs)):
            before, motion = (
                belief_of(case["state"], case["covariance"]),
                (case["dt"], case["acceleration_std"]),
            )
            got = Csrukf(case["eta_alpha"]).step(
                before, *motion, anchors[~nlos], ranges[~nlos], std, bounds
            )
            expected = np.array(case[f"{stage}_covariance"])
            np.testing.assert_allclose(got.state, case[f"{stage}_state"], rtol=0, atol=0.01 * std)
            np.testing.assert_allclose(
                got.factor.T @ got.factor, expected, rtol=0, atol=0.01 * np.abs(expected).max()
            )


@pytest.mark.parametrize(
    "discs", [[(0, 0, 1), (5, 0, 1)], [(0, 0, 0.0)], [(0, 0, -2)], [(0, 0, np.nan)]]
)
def test_discs_with_no_common_point_are_counted_and_change_nothing(discs):
    csrukf, before = Csrukf(ETA), belief_of([2.0, 2, 0, 0], np.eye(4))
    assert csrukf.constrain(before, discs) is before
    assert csrukf.counts == {"infeasible": 1}


def test_a_failed_solve_is_counted_and_changes_nothing():
    csrukf, before = Csrukf(ETA), belief_of([2.0, 2, 0, 0], np.eye(4))
    solver = csrukf._projector._program._solver
    solver.update_settings(max_iter=1, eps_abs=1e-300, eps_rel=1e-300)
    assert csrukf.constrain(before, [(0, 0, 1)]) is before
    assert csrukf.counts == {"failed": 1}


def test_points_that_collapse_onto_a_corner_leave_a_usable_factor():
    csrukf = Csrukf(ETA)
    after = csrukf.constrain(belief_of([0.0, 50, 0, 0], 0.01 * np.eye(4)), [(-4, 0, 5), (4, 0, 5)])
    assert csrukf.counts == {"projected": 1, "rank_deficient": 1}
    np.testing.assert_allclose(after.state[:2], (0, 3), atol=1e-6)
    assert np.linalg.eigvalsh(after.factor.T @ after.factor).min() > 0
    later = csrukf.step(after, 0.0, 1.0, NO_ANCHORS, NO_RANGES, 0.1, [(0, 0, 2)])
    np.testing.assert_allclose(later.state[:2], (0, 2), atol=1e-5)


def test_the_pkf_moves_the_mean_and_keeps_the_covariance():
    before = belief_of([3.0, 0, 0, 0], np.eye(4))
    after = Csrukf(ETA).constrain_mean(before, [(0, 0, 1)])
    np.testing.assert_allclose(after.state, (1, 0, 0, 0), atol=1e-6)
    assert after.factor is before.factor


def test_a_disc_is_the_sphere_cut_at_the_tags_height():
    assert sphere_cut(1, 2, -3, 5) == (1, 2, 4)
    assert sphere_cut(1, 2, 3, 2)[2] == 0


def test_a_larger_state_keeps_the_confidence_level():
    assert chi2.cdf(spread_for(6, ETA), 6) == pytest.approx(0.7, abs=1e-4)
    assert spread_for(6, 4.0) >= 6
