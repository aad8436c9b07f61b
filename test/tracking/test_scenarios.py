"""Every simulated scenario as it ships, with nothing configured wrongly."""

import numpy as np
import pytest

from csrukf_ros.evaluation.metrics import is_covered, is_misleading
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.drives import Drive, monitored, rms, settled_errors

RMSE_LIMITS = {"corridor": 0.4, "building": 0.25}
TRUE_FINDINGS = {"corridor": ["in_a_line"]}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_ellipse_is_true_and_no_finding_is_false(seed, name):
    pairs, findings = monitored(Drive(SCENARIOS[name], seed=seed), seconds=70)
    assert list(findings) == TRUE_FINDINGS.get(name, [])
    errors, covariances = settled_errors(pairs)
    limit = RMSE_LIMITS.get(name, 0.12)
    assert is_covered(errors, covariances).mean() >= 0.88
    assert is_misleading(errors, covariances).mean() <= 0.01
    assert rms(np.hypot(*errors.T)) < limit
    # It allows for real radios' lasting errors, which most scenarios lack, and for little more.
    assert np.median(covariances[:, 0] + covariances[:, 2]) ** 0.5 < 1.5 * limit
