"""The bank's square roots, against the same steps on plain covariances."""

import numpy as np
import pytest

from csrukf_ros.filtering import stacked
from csrukf_ros.tracking.belief.layout import Layout
from support.estimator import ONE_TAG, TWO_TAGS_AND_IMU, random_bank

ALL, SIZE = slice(None), 5


@pytest.fixture
def bank():
    return random_bank(np.random.default_rng(0), 2, SIZE)


def test_a_prediction_moves_some_entries_and_adds_their_noise(bank):
    random, mean, before = np.random.default_rng(1), bank.mean.copy(), bank.covariance(ALL)
    part, constant, noise = random.normal(size=(3, 3)), np.ones(3), random.normal(size=(2, 3))
    bank.predict(slice(0, 3), part, constant, noise)
    bank.compact()
    whole, added = np.eye(SIZE), np.zeros((SIZE, SIZE))
    whole[:3, :3], added[:3, :3] = part, noise.T @ noise
    assert bank.mean == pytest.approx(mean @ whole.T + (1, 1, 1, 0, 0))
    assert bank.covariance(ALL) == pytest.approx(whole @ before @ whole.T + added)
    assert bank.sqrt_covariance.shape[2] == SIZE


@pytest.mark.parametrize("kept", [0.0, 0.6, 1.0])
def test_a_redrawn_entry_keeps_the_given_correlation(bank, kept):
    mean, before = bank.mean.copy(), bank.covariance(ALL)
    bank.redraw(slice(1, 2), 4.0, 2.0, kept)
    after = bank.covariance(ALL)
    assert bank.mean[..., 1] == pytest.approx(4.0 + kept * (mean[..., 1] - 4.0))
    assert after[..., 1, 1] == pytest.approx(kept**2 * before[..., 1, 1] + 4.0 * (1 - kept**2))
    assert after[..., 1, 0] == pytest.approx(kept * before[..., 1, 0])
    assert after[..., 2:, 2:] == pytest.approx(before[..., 2:, 2:])


def test_one_measurement_is_kalmans(bank):
    mean, before, jacobian = bank.mean.copy(), bank.covariance(ALL), np.arange(SIZE) - 1.0
    likelihood = bank.measure(jacobian, np.full((2, 3), 0.7), 0.5)
    cross = before @ jacobian
    total = cross @ jacobian + 0.25
    assert bank.mean == pytest.approx(mean + cross * 0.7 / total[..., None])
    assert likelihood == pytest.approx(-(0.49 / total + np.log(total)) / 2)


def test_redefined_entries_are_a_linear_map_of_the_state(bank):
    mean, before, jacobian = bank.mean.copy(), bank.covariance(ALL), np.ones((SIZE, 1))
    bank.redefine(slice(4, 5), jacobian, np.zeros(SIZE))
    whole = np.eye(SIZE)
    whole[4] += 1.0
    assert bank.mean == pytest.approx(mean @ whole.T)
    assert bank.covariance(ALL) == pytest.approx(whole @ before @ whole.T)


def test_banks_with_different_numbers_of_rows_are_joined_and_a_copy_is_its_own(bank):
    other = bank.taken(np.array([1]))
    other.add_noise(0, 3.0)
    joined = stacked.variances(bank.joined(other).sqrt_covariance)
    assert joined[2] - joined[1] == pytest.approx(np.tile((9, 0, 0, 0, 0), (3, 1)))


@pytest.mark.parametrize("rig", [ONE_TAG, TWO_TAGS_AND_IMU])
def test_each_link_and_anchor_has_an_entry_of_its_own(rig):
    layout, tags = Layout(True, 3, rig, [1]), len(rig.tags)
    links = np.arange(3 * tags)
    entries = [*set(layout.offset_of(links)), *layout.bias_of(links)]
    assert sorted(entries) == list(range(layout.size, layout.size + 3 * (tags + 1)))
    assert layout.sensors == [slice(layout.size - 1, layout.size)]
