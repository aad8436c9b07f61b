import signal
from types import SimpleNamespace

import numpy as np
import osqp
import pytest
from scipy.optimize import nnls

from csrukf_ros.filtering.discs import HalfSpace
from csrukf_ros.filtering.projection import DiscProjector, Outcome
from support.ball_oracle import nearest_in_space
from support.projection_oracle import check_projections, random_problem


@pytest.mark.parametrize("dimensions", [2, 3])
def test_random_problems_match_the_oracle(capfd, dimensions):
    errors, infeasible = check_projections(500, seed=1, size=dimensions)
    assert len(errors) > 400
    assert errors.max() <= 1
    assert len(infeasible) > 20
    assert set(infeasible) == {Outcome.INFEASIBLE}
    assert capfd.readouterr() == ("", "")


def test_problems_on_which_unfinished_steps_go_round_in_a_cycle():
    rng, projector = np.random.default_rng(0), DiscProjector(3)
    problems = [random_problem(rng, (10, 1000)[index % 2], size=3) for index in range(8543)]
    (disjoint, _), (_, moved) = (
        projector.project(points.tolist(), factor, balls.tolist())
        for points, factor, balls in (problems[7250], problems[8542])
    )
    assert disjoint is Outcome.INFEASIBLE
    np.testing.assert_allclose(moved, nearest_in_space(*problems[8542]), atol=1e-3)


@pytest.mark.parametrize("dimensions", [1, 3, 4])
def test_balls_in_any_dimension(dimensions):
    rng, projector, corners = np.random.default_rng(0), DiscProjector(dimensions), 0
    for _ in range(60):
        centres = rng.uniform(-10, 10, (rng.integers(1, 12), dimensions))
        radii = np.linalg.norm(centres, axis=1) + rng.exponential(0.3, len(centres))
        factor = np.linalg.qr(rng.normal(size=(dimensions, dimensions)))[1]
        points = rng.normal(0, 3, (2 * dimensions + 1, dimensions))
        _, moved = projector.project(points.tolist(), factor, np.c_[centres, radii].tolist())
        # The problem is convex, so a point that meets its KKT conditions is the answer.
        for point, answer in zip(points, np.array(moved), strict=True):
            excess = np.linalg.norm(answer - centres, axis=1) - radii
            assert excess.max() < 1e-5
            pull = np.linalg.solve(factor.T @ factor, point - answer)
            normals = (answer - centres) * (excess > -1e-5)[:, None]
            assert nnls(normals.T, pull)[1] <= 1e-3 * np.linalg.norm(pull)
            corners += (excess > -1e-5).sum() > 1
    assert corners > 50 or dimensions == 1


@pytest.mark.parametrize("most_balls", [0, 3, 9])
def test_a_floor_and_a_ceiling_bind_together_with_balls(most_balls):
    rng, projector, corners = np.random.default_rng(0), DiscProjector(3), 0
    planes = [HalfSpace((0.0, 0.0, -1.0), 0.2), HalfSpace((0.0, 0.0, 1.0), 0.5)]
    for _ in range(60):
        centres = rng.uniform(-10, 10, (rng.integers(most_balls + 1), 3))
        radii = np.linalg.norm(centres, axis=1) + rng.exponential(0.3, len(centres))
        factor, points = np.linalg.qr(rng.normal(size=(3, 3)))[1], rng.normal(0, 3, (7, 3))
        balls = np.c_[centres, radii].tolist()
        _, moved = projector.project(points.tolist(), factor, balls, planes)
        for point, answer in zip(points, np.array(moved), strict=True):
            excess = np.linalg.norm(answer - centres, axis=1) - radii
            excess = np.append(excess, [each.excess(answer) for each in planes])
            assert excess.max() < 1e-5
            normals = np.vstack([answer - centres, *(each.normal for each in planes)])
            pull = np.linalg.solve(factor.T @ factor, point - answer)
            binds = excess > -1e-5
            assert nnls((normals * binds[:, None]).T, pull)[1] <= 1e-3 * np.linalg.norm(pull)
            corners += binds[:-2].any() and binds[-2:].any()
    assert corners > 30 or not most_balls


def test_a_ball_under_the_floor_is_infeasible():
    floor = [HalfSpace((0.0, 0.0, -1.0), 0.0)]
    outcome, _ = DiscProjector(3).project([(1.0, 1.0, 1.0)], np.eye(3), [(0, 0, -3, 2)], floor)
    assert outcome is Outcome.INFEASIBLE


def test_osqp_finds_the_corner_that_the_start_does_not(monkeypatch):
    steps, solve = [], osqp.OSQP.solve

    def watched(solver, **options):
        result = solve(solver, **options)
        steps.append(np.abs(result.x).max())
        return result

    monkeypatch.setattr(osqp.OSQP, "solve", watched)
    _, moved = DiscProjector().project([(0.0, 9.0)], np.eye(2), [(-4, 0, 5), (4, 0, 5)])
    assert moved[0] == pytest.approx((0, 3), abs=1e-6)
    assert steps[0] > 0.1 > 100 * steps[-1]


def test_osqp_is_set_up_once(monkeypatch):
    projector = DiscProjector()
    monkeypatch.delattr(osqp.OSQP, "setup")
    for count in (1, 16, 3):
        discs = [(0.01 * index, 0.0, 1.0) for index in range(count)]
        outcome, moved = projector.project([(5.0, 0.0)], np.eye(2), discs)
        assert outcome is Outcome.PROJECTED
        assert moved[0] == pytest.approx((1, 0), abs=1e-6)


def test_ctrl_c_during_a_solve_is_passed_on(monkeypatch):
    interrupted = SimpleNamespace(info=SimpleNamespace(status_val=osqp.SolverStatus.OSQP_SIGINT))
    monkeypatch.setattr(osqp.OSQP, "solve", lambda *_, **__: interrupted)
    heard = []
    before = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    try:
        outcome, _ = DiscProjector().project([(5.0, 0.0)], np.eye(2), [(0.0, 0.0, 1.0)])
    finally:
        signal.signal(signal.SIGINT, before)
    assert signal.SIGINT in heard
    assert outcome is Outcome.FAILED
