"""A revision against brute-force integration, and the projection within it."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.mixture import Priors
from csrukf_ros.filtering.tangent_program import TangentProgram
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links.gaussian_priors import GaussianPriors
from csrukf_ros.tracking.links.judgement import Judgement, judge
from csrukf_ros.tracking.models.paths import CLEAR, PATHS, WALL
from csrukf_ros.tracking.models.site import PATH_OF_BIAS, SITE_PRIOR, Hint, bias_priors
from csrukf_ros.tracking.settings import Stages
from support.estimator import Bench, distances_to, random_bank

ALL = slice(None)


@pytest.mark.parametrize("seed", range(4))
def test_a_judgement_is_the_integral_of_the_cavity_times_the_mixtures(seed, monkeypatch):
    """The state is a position and two biases, which are integrated over a grid."""
    monkeypatch.setattr(weights, "REWEIGHTINGS", 0)  # so that the estimate is the mean
    random = np.random.default_rng(seed)
    root, mean = random.normal(0, 0.2, (6, 4)), np.append((3, 4), random.uniform(0, 0.8, 2))
    hints = Hint(*np.tile(Hint(), (1, 2, 1)).T)
    sites = SITE_PRIOR[None]
    priors = bias_priors(np.zeros((2, 1, len(PATHS))), np.array([4.0, 7.0]), sites, hints, 0.05)
    judged = judge(Bank(mean[None], root[None]), slice(0, 2), slice(2, 4), priors, sites)

    axis = np.linspace(-2.0, 3.0, 251)
    grid, covariance = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1), root.T @ root
    of = Priors(*(table[:, 0, ..., None] for table in priors))  # by link, site, column and bias
    columns = np.exp(of.log_weights) * norm.pdf(axis, of.means, np.sqrt(of.variances))
    cavity = multivariate_normal(mean[2:], covariance[2:, 2:]).pdf(grid) * (axis[1] - axis[0]) ** 2
    first, second = columns.sum(axis=2)
    by_site = SITE_PRIOR[:, None, None] * first[:, :, None] * second[:, None] * cavity
    integral = by_site.sum()
    posterior = by_site.sum(axis=0) / integral
    biases = np.tensordot(posterior, grid)
    regression = np.linalg.solve(covariance[2:, 2:], covariance[2:, :2])
    moves = (grid - biases) @ regression
    spread = np.einsum("ij,ijk,ijl->kl", posterior, moves, moves)
    clear = columns[0, :, :-1][:, PATH_OF_BIAS == CLEAR].sum(axis=1)

    assert judged.log_evidence[0] == pytest.approx(np.log(integral * 2 * np.pi), abs=0.05)
    assert judged.sites[0] == pytest.approx(by_site.sum(axis=(1, 2)) / integral, abs=0.03)
    position = mean[:2] + (biases - mean[2:]) @ regression
    assert judged.estimate[0] == pytest.approx([*position, *biases], abs=0.015)
    unexplained = covariance[:2, :2] - covariance[:2, 2:] @ regression
    assert judged.position_covariance[0] == pytest.approx(unexplained + spread, abs=0.005)
    is_clear = np.einsum("s,si,sj,ij->", SITE_PRIOR, clear, second, cavity) / integral
    assert judged.paths[0, 0, CLEAR] == pytest.approx(is_clear, abs=0.05)


def test_dividing_by_the_gaussian_priors_gives_the_cavity_back():
    bench, random = Bench(), np.random.default_rng(0)
    bank, priors = random_bank(random, 2, bench.size, 0.2), GaussianPriors.empty(2, 3)
    priors.add_links(4)
    mean, covariance = bank.mean.copy(), bank.covariance(ALL)
    gained = priors.multiply(bank, bench.group, np.full(4, 0.3), np.full(4, 0.2**2))
    assert bank.covariance(bench.group.biases).max() < 0.2**2
    lost = priors.divide(bank, bench.group, 1.0)
    assert bank.mean == pytest.approx(mean, abs=1e-5)
    assert bank.covariance(ALL) == pytest.approx(covariance, abs=1e-5)
    assert gained + lost == pytest.approx(np.zeros((2, 3)), abs=1e-5)


def test_revising_again_with_no_new_range_proves_nothing():
    tracks = Bench(distances_to((3, 4)) + np.array([0, 0.4, 0, 0])).gaussian_sum((3.0, 4.0))
    first = tracks.step(SECOND // 100, {})
    for count in range(2, 12):
        tracks._schedule.ask_for_revision()
        last = tracks.step(count * SECOND // 100, {})
    assert last.blocked == pytest.approx(first.blocked, abs=0.1)
    assert last.covariance[0, 0] > 0.8 * first.covariance[0, 0]


def judgement(bench, position, blocked, std=0.5):
    """One track that is unsure of its `position`, and sure which links are `blocked`."""
    size, state = len(position), np.zeros((1, bench.size))
    state[0, :size] = position
    paths = np.eye(len(PATHS))[[[WALL if each else CLEAR for each in blocked]]]
    root = std * np.eye(size, bench.size)
    root[0, bench.layout.bias_of(0)] = -std  # the first bias falls as x grows
    covariance = (root.T @ root)[None]
    open_site = np.eye(len(SITE_PRIOR))[:1]
    return Judgement(
        state, covariance, covariance[:, :size, :size], np.zeros(1), open_site, paths, None, None
    )


def projected(bench, judged):
    discs = bench.bounds.discs(judged, 0, bench.group, bench.motion.moment_at(0), noise=0.03)
    return bench.bounds.project(judged, 0, list(discs.values())), discs


def test_a_blocked_links_disc_is_its_range_plus_the_margin_whatever_the_filter_believes():
    bench = Bench(distances_to((3, 4)), epsilon=2.0)
    first = bench.group.links[0]
    reach = first.range + 2.0 * np.hypot(0.03, 0.025)
    for position in ((3.0, 4.0), (2.0, 3.0)):
        _, discs = projected(bench, judgement(bench, position, [True, False, False, False]))
        assert discs == {first: pytest.approx((0, 0, np.sqrt(reach**2 - first.anchor.z**2)))}


def test_a_range_that_is_metres_short_bounds_nothing():
    bench = Bench(distances_to((3, 4)) - np.array([2.0, 0, 0, 0]))
    judged = judgement(bench, (3.0, 4.0), [True, False, False, False])
    after, discs = projected(bench, judged)
    assert (after is judged, discs) == (True, {})


@pytest.mark.parametrize("projects", [True, False])
def test_the_position_is_moved_into_the_discs_and_the_biases_follow(projects):
    bench = Bench(distances_to((3, 4)), stages=Stages(projection=projects))
    judged = judgement(bench, (3.3, 4.4), [True, False, False, False])
    after, discs = projected(bench, judged)
    ((_, _, radius),) = discs.values()
    assert (np.hypot(*after.estimate[0, :2]) < radius) == projects
    assert after.estimate[0, bench.layout.bias_of(0)] == pytest.approx(3.3 - after.estimate[0, 0])
    assert judged.estimate[0, 0] == 3.3


@pytest.mark.parametrize("is_discarded", [False, True])
def test_it_takes_osqps_answer_to_be_inside_a_disc_and_above_the_floor(is_discarded, monkeypatch):
    """Each sigma point starts inside one bound, and only OSQP brings it inside both."""
    if is_discarded:
        monkeypatch.setattr(TangentProgram, "step", lambda _, __, at, *___: (at, True))
    bench = Bench(distances_to((3, 4, 0)), dimensions=3, min_height=0.0, epsilon=0.0)
    judged = judgement(bench, (3.0, 4.0, -0.2), [True, True, True, False], std=0.3)
    after, discs = projected(bench, judged)
    position = after.estimate[0, :3]
    outside = [np.linalg.norm(position - disc[:3]) - disc[3] for disc in discs.values()]
    assert (max(*outside, -position[Z]) < 1e-6) != is_discarded


def test_only_hypotheses_outside_the_headroom_are_moved_back_and_they_keep_their_covariance():
    bench = Bench(dimensions=3, min_height=0.0, max_height=2.0)
    bank = Bank.at_zero(1, 3, np.full(bench.size, 0.2))
    bank.shift(np.array([Z]), np.array([[[-0.5], [0.05], [2.1]]]))
    bench.bounds.confine(bank)
    assert bank.mean[0, :, Z] == pytest.approx([0.0, 0.05, 2.0], abs=1e-6)
    assert bank.covariance(ALL)[0, 0] == pytest.approx(0.04 * np.eye(bench.size))
