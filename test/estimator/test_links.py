"""The owners of what is known of each link."""

import numpy as np
import pytest

from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.links import scatter
from csrukf_ros.tracking.links.beliefs import LinkBeliefs
from csrukf_ros.tracking.links.bias_steps import BiasSteps
from csrukf_ros.tracking.links.link import LinkTable, Reading
from csrukf_ros.tracking.links.noise import RangeNoise, Samples
from csrukf_ros.tracking.links.path_evidence import PathEvidence
from csrukf_ros.tracking.links.renewal import Renewal
from csrukf_ros.tracking.links.roster import MOST_ANCHORS, Roster
from csrukf_ros.tracking.links.scatter import Scatter, Surprise
from csrukf_ros.tracking.models.paths import CLEAR, PATHS, WALL
from csrukf_ros.tracking.models.site import SITE_PRIOR
from support.estimator import ANCHORS, ONE_TAG, Bench, observation

TICK = SECOND // 10
GROUP = Bench().group
USUAL = Scatter(0.05**2, 0.05, 0.5, 100.0, 1.0)
NEW = Reading(0.0, 5.0, 0.0, 0.2, 1.0)


def renewals(values, noise=0.03):
    renewal, found = Renewal(), []
    for tick, value in enumerate(values):
        renewal.hear(tick * TICK, value, noise)
        found.append((renewal.is_measurement, renewal.is_frozen))
    return np.array(found).T


@pytest.mark.parametrize("repeats", [2, 4, 8])
def test_a_polled_range_counts_once_and_is_no_fault(repeats):
    values = np.random.default_rng(0).normal(5, 0.03, 30).round(3).repeat(repeats)
    is_measurement, is_frozen = renewals(values)
    assert is_measurement[3 * repeats :].mean() == pytest.approx(1 / repeats, abs=0.02)
    assert not is_frozen.any()


def test_a_radio_that_rounds_coarsely_means_its_repeats():
    is_measurement, is_frozen = renewals([5.0, 5.1, 5.0, *[5.1] * 100])
    assert (is_measurement.all(), is_frozen.any()) == (True, False)


def test_a_value_is_frozen_after_a_second_and_thaws_at_once():
    _, is_frozen = renewals([5.012, 5.031, 5.029, *[5.044] * 20, 5.02])
    assert np.flatnonzero(is_frozen).tolist() == list(range(13, 23))


def test_a_steps_ranges_are_pooled_without_their_spikes():
    table = LinkTable()
    for tick, length in enumerate([5.0, 5.02, 6.5, 5.04]):
        table.hear(tick * TICK, [observation(ANCHORS[0], length)], 0.03)
    (reading,) = table.pooled(3 * TICK, 0.03).values()
    assert (reading.range, reading.pooled, reading.spikes) == (pytest.approx(5.02), 3, 1)
    assert reading.age == pytest.approx((0.3 + 0.2 + 0.0) / 3)
    assert table.pooled(4 * TICK, 0.03) == {}


def test_a_nearer_anchor_takes_the_farthest_ones_slot():
    table, roster = LinkTable(), Roster(Layout(True, 2, ONE_TAG))

    def admit(name, length):
        return roster.admit(table.hear(0, [observation(Anchor(0, 0, 0, name), length)], None))[1]

    for index in range(MOST_ANCHORS):
        admit(str(index), 10.0 + index)
    assert admit("as far", 20.0) == []
    (slot,) = admit("near", 3.0)
    assert (slot.evicted, roster.slots["near"]) == (str(MOST_ANCHORS - 1), MOST_ANCHORS - 1)


def weighed(innovation, hazard=0.0):
    surprise = Surprise(np.asarray(innovation), np.array(0.03**2), np.array(0.05**2))
    return surprise, scatter.weigh(surprise, USUAL, hazard, one_sided=True)


def test_a_ranges_density_integrates_to_one():
    innovations = np.sinh(np.linspace(-12, 12, 4001)) / 100
    _, found = weighed(innovations, hazard=0.01)
    assert found.density.dot(np.gradient(innovations)) == pytest.approx(1.0, abs=0.02)


def test_a_ranges_gaussian_has_the_height_and_the_slope_of_its_density():
    innovations = np.linspace(-0.15, 0.2, 36)
    surprise, found = weighed(innovations)
    logs = [np.log(weighed(innovations + nudge)[1].density) for nudge in (-1e-6, 1e-6)]
    variance = surprise.predicted + found.std**2
    assert found.innovation / variance == pytest.approx(
        (logs[0] - logs[1]) / 2e-6, rel=0.02, abs=0.1
    )
    gaussian = -(found.innovation**2 / variance + np.log(2 * np.pi * variance)) / 2
    assert gaussian + found.excess == pytest.approx(np.log(found.density))


def test_a_wild_range_hardly_pulls():
    surprise, found = weighed([-30.0, 30.0, 600.0])
    assert np.abs(found.innovation * surprise.predicted / found.std**2).max() < 1e-3


@pytest.mark.parametrize(("second", "is_step"), [(0.82, True), (0.0, False), (2.5, False)])
def test_a_bias_has_stepped_once_a_second_range_confirms_the_new_level(second, is_step):
    steps = BiasSteps.empty(1, 1)
    steps.add_links(4)
    for innovation in (0.8, second):
        surprise, found = weighed(np.array([[[innovation, 0.0, 0.0, 0.0]]]), hazard=0.02)
        chances = steps.watch(GROUP, surprise, found, NEW, USUAL)[0, 0]
    assert (chances > 0.5).tolist() == [is_step, False, False, False]
    assert not steps.have_most_jumped((0, 0), GROUP)


def fed(noise, stds, count):
    random, ones = np.random.default_rng(0), np.ones(4)
    for _ in range(count):
        errors = random.normal(0, stds, 4)
        noise.learn(GROUP, Samples(errors**2, errors, errors, ones, 0 * ones, ones))
    noise.revise(GROUP)


def test_the_noise_is_learnt_from_the_quieter_links_and_a_burst_leaves_it_alone():
    noise = RangeNoise(0.1)
    noise.begin_links(np.arange(4), 0.0)
    fed(noise, [0.03, 0.03, 0.03, 0.2], 200)
    assert noise.present == noise.usual == pytest.approx(0.03, rel=0.2)
    fed(noise, 0.6, 8)
    assert (noise.usual < 0.05, noise.present > 0.3) == (True, True)
    fed(noise, 0.03, 8)
    assert noise.present < 0.05


def test_a_bias_that_changes_with_the_place_is_evidence_of_a_wall():
    evidence, position = PathEvidence.empty(1, 1, 2), np.zeros((1, 1, 2))
    evidence.add_links(4)
    evidence.start_window(GROUP, position, np.zeros(4))
    _, ordinary = weighed(np.zeros((1, 1, 4)))
    for _ in range(10):
        residuals = np.array([0.0, 0.0, 0.0, 0.2])
        evidence.count(GROUP, position, np.zeros((1, 1, 2, 4)), residuals, ordinary, NEW)
    evidence.weigh(np.ones((1, 1)), 1.0, 0.03, np.ones((1, len(PATHS))))
    odds = evidence.odds[0, 0, :, WALL] - evidence.odds[0, 0, :, CLEAR]
    assert (odds > 0).tolist() == [False, False, False, True]


@pytest.mark.parametrize("distance", [0.0, 10.0])
def test_the_kind_of_site_is_learnt_only_on_the_move(distance):
    beliefs, here = LinkBeliefs.empty(1), np.array([[0.01, 0.01, 0.01, 0.96, 0.01]])
    beliefs.add_links(4)
    beliefs.learn(GROUP, here, beliefs.paths, np.array([distance]), np.zeros(5))
    assert beliefs.sites[0] == pytest.approx(here[0] if distance else SITE_PRIOR)
