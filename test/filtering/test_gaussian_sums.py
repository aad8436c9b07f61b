"""The arithmetic of many Gaussians at once, against plain formulas."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from csrukf_ros.filtering import mixture, stacked, weights

SEEDS = pytest.mark.parametrize("seed", range(3))


def measured(seed):
    """Rows of two Gaussians, slopes of three measurements, their innovations and deviations."""
    random = np.random.default_rng(seed)
    rows, slopes = random.normal(size=(2, 7, 5)), random.normal(size=(2, 5, 3))
    return rows, slopes, random.normal(size=(2, 3)), random.uniform(0.1, 2.0, (2, 3))


@SEEDS
def test_an_update_is_kalmans(seed):
    rows, slopes, innovations, stds = measured(seed)
    updated = stacked.update(rows, rows @ slopes, innovations, stds)
    for k, (before, slope) in enumerate(zip(stacked.covariance(rows), slopes, strict=True)):
        total = slope.T @ before @ slope + np.diag(stds[k] ** 2)
        gain = before @ slope @ np.linalg.inv(total)
        density = multivariate_normal(cov=total).logpdf(innovations[k])
        assert updated.step[k] == pytest.approx(gain @ innovations[k])
        assert stacked.covariance(updated.sqrt_covariance)[k] == pytest.approx(
            before - gain @ total @ gain.T
        )
        assert updated.log_likelihood[k] == pytest.approx(density + 3 / 2 * np.log(2 * np.pi))


@SEEDS
def test_dividing_undoes_an_update(seed):
    rows, slopes, innovations, stds = measured(seed)
    there = stacked.update(rows, rows @ slopes, innovations, stds)
    left = innovations - (there.step[:, None] @ slopes)[:, 0]
    back = stacked.update(
        there.sqrt_covariance, there.sqrt_covariance @ slopes, left, stds, sign=-1.0
    )
    assert back.step == pytest.approx(-there.step)
    assert stacked.covariance(back.sqrt_covariance) == pytest.approx(stacked.covariance(rows))
    assert back.log_likelihood == pytest.approx(-there.log_likelihood)


def test_compacting_keeps_the_covariance():
    rows = measured(0)[0]
    assert stacked.compacted(rows).shape == (2, 5, 5)
    assert stacked.covariance(stacked.compacted(rows)) == pytest.approx(stacked.covariance(rows))


def test_a_switch_is_one_step_of_a_markov_chain():
    before, priors = np.array([[0.9, 0.09, 0.01]]), np.array([0.5, 0.3, 0.2])
    _, after = weights.switch(np.log(before), priors, 0.1)
    assert np.exp(after) == pytest.approx(0.9 * before + 0.1 * priors)


def test_the_typical_point_is_not_pulled_off_by_an_unlikely_distant_one():
    points, chances = np.array([[0.0, 0.0], [10.0, 0.0]]), np.array([0.8, 0.2])
    tilted = weights.typical(points, np.full(2, 0.1**2), chances)
    assert tilted.sum() == pytest.approx(1.0)
    assert np.abs(tilted.dot(points)).max() < 0.01


def every_combination(mean, covariance, priors, worlds):
    """The product's integral, and the posterior weight of each prior's columns."""
    size, _, count, columns = priors.means.shape
    shares, each = np.zeros((size, count, columns)), np.arange(size)
    for world, *chosen in product(range(count), *[range(columns)] * size):
        log_weights, means, variances = (table[each, 0, world, chosen] for table in priors)
        density = multivariate_normal(mean, covariance + np.diag(variances)).pdf(means)
        shares[each, world, chosen] += np.exp(worlds[0, world] + log_weights.sum()) * density
    return shares[0].sum(), shares / shares[0].sum()


@SEEDS
@pytest.mark.parametrize(("size", "tolerance"), [(2, 0.01), (5, 0.15)], ids=["whole", "thinned"])
def test_the_beam_agrees_with_trying_every_combination(seed, size, tolerance):
    random, shape = np.random.default_rng(seed), (size, 1, 2, 3)
    priors = mixture.Priors(
        np.log(weights.shares(random.normal(size=shape))),
        random.uniform(0.0, 2.0, shape),
        random.uniform(0.01, 0.3, shape),
    )
    worlds, means = np.log([[0.7, 0.3]]), random.uniform(0.0, 2.0, (1, size))
    covariances = stacked.covariance(random.normal(0.0, 0.3, (1, size + 1, size)))
    found = mixture.multiply(means, covariances, priors, worlds, np.ones((1, size, 2)))
    integral, shares = every_combination(means[0], covariances[0], priors, worlds)
    expected = np.log(integral) + size / 2 * np.log(2 * np.pi)
    assert found.log_evidence[0] == pytest.approx(expected, abs=tolerance)
    assert found.shares[:, 0] == pytest.approx(shares, abs=tolerance)
