import signal
from types import SimpleNamespace

import numpy as np
import osqp
import pytest

from csrukf_ros.filtering.projection import DiscProjector, Outcome
from support.projection_oracle import check_projections


def test_random_problems_match_the_oracle(capfd):
    errors, infeasible = check_projections(500, seed=1)
    assert len(errors) > 400
    assert errors.max() <= 1
    assert len(infeasible) > 20
    assert set(infeasible) == {Outcome.INFEASIBLE}
    assert capfd.readouterr() == ("", "")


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
