"""The models of motion and of a range: their Jacobians, and their consistency on their own data."""

from cmath import rect

import numpy as np
import pytest
from scipy.stats import chi2

from csrukf_ros.filtering import stacked
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.inertial import InertialSample
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.events import SECOND, Height, Imu, Odometry
from csrukf_ros.tracking.motion.modes import MODES
from csrukf_ros.tracking.motion.moment import Arms, Moment
from csrukf_ros.tracking.sensors.height import HeightSensor
from csrukf_ros.tracking.sensors.sensor import Prior
from csrukf_ros.tracking.tally import Tally
from support.estimator import ANCHORS, ONE_TAG, TWO_TAGS_AND_IMU, Bench, finite_differences

STEP = SECOND // 5
RIGS = pytest.mark.parametrize(
    ("rig", "dimensions", "has_wheels"),
    [
        (ONE_TAG, 2, False),
        (ONE_TAG, 2, True),
        (ONE_TAG, 3, True),
        (TWO_TAGS_AND_IMU, 2, True),
        (TWO_TAGS_AND_IMU, 3, False),
    ],
)


def on_a_bend(rig, dimensions, has_wheels, seconds=1):
    """A bench whose sensors have been round a circle of 2 m at 0.6 m/s."""
    bench = Bench(rig=rig, dimensions=dimensions)
    for stamp in range(0, seconds * SECOND + 1, SECOND // 20):
        yaw = 0.3 * stamp / SECOND
        if has_wheels:
            place = 2j * (1 - rect(1.0, yaw))
            bench.sensors.odometry.add(Odometry(stamp, place.real, place.imag, yaw), 0.5)
        if rig.has_imu:
            bench.sensors.imu.add(Imu(stamp, 0.0, 0.18, 9.81, 0.0, 0.0, 0.3))
    return bench


def some_state(bench, tracks=1):
    mean = np.random.default_rng(0).normal(0, 0.02, (tracks, len(MODES), bench.size))
    mean[..., bench.layout.plane] += 4.0, 3.0
    mean[..., bench.layout.plane_velocity] += 0.5, 0.3
    mean[..., bench.layout.heading] += 0.6, 0.8
    return mean


def one_interval(bench):
    return bench.motion.between(bench.motion.moment_at(2 * STEP), 3 * STEP)


@RIGS
def test_the_transition_is_the_derivative_of_the_motion(rig, dimensions, has_wheels):
    bench = on_a_bend(rig, dimensions, has_wheels)
    interval, motion = one_interval(bench), bench.layout.motion

    def moved(mean):
        step, _ = bench.motion.step(interval, mean, may_be_mirrored=False)
        return (step.transition @ mean[..., motion, None])[..., 0] + step.constant

    step, _ = bench.motion.step(interval, some_state(bench), may_be_mirrored=False)
    numerical = finite_differences(moved, some_state(bench))[:, :, motion]
    # The roughest mode's doubt shortens the heading, which the Jacobian of its angle leaves out.
    assert step.transition.swapaxes(2, 3) == pytest.approx(numerical, abs=2e-3)
    assert bool(interval.wheels) == has_wheels


@RIGS
def test_the_jacobian_is_the_derivative_of_the_ranges(rig, dimensions, has_wheels):
    bench = on_a_bend(rig, dimensions, has_wheels)
    mean, interval = some_state(bench), one_interval(bench)
    moment = bench.motion.moment_after(interval, 0.06, mean[0, 0])
    about, ages = bench.linearization(mean), np.linspace(0.0, 0.1, len(bench.group.links))

    def forecast(state):
        return bench.model.linearize(state, about, moment, bench.group, ages)

    numerical = finite_differences(lambda state: forecast(state).ranges, mean)
    assert forecast(mean).jacobian == pytest.approx(numerical, abs=1e-4)


def test_a_range_is_the_scaled_distance_plus_its_offsets_and_its_bias():
    bench = Bench()
    layout, mean = bench.layout, np.zeros((1, len(MODES), bench.size))
    mean[..., layout.position] = 3.0, 4.0
    entries = [layout.scale, layout.offset, layout.offset_of(0), layout.bias_of(0)]
    mean[..., entries] = 0.01, 0.2, 0.03, 0.5
    moment = bench.motion.moment_at(0)
    ranges = bench.model.linearize(mean, bench.linearization(mean), moment, bench.group).ranges
    assert ranges[..., 0] == pytest.approx(1.01 * np.hypot(5.0, ANCHORS[0].z) + 0.73, abs=1e-5)


def drawn(random, bank):
    """One state from each Gaussian."""
    rows = random.normal(size=bank.sqrt_covariance.shape[:-1])
    return bank.mean + stacked.times(rows, bank.sqrt_covariance)


@RIGS
def test_the_errors_are_as_large_as_claimed_on_the_models_own_data(rig, dimensions, has_wheels):
    """Each track of the bank is a run of its own, with a truth of its own."""
    random, runs, noise = np.random.default_rng(0), 40, 0.05
    bench = on_a_bend(rig, dimensions, has_wheels, seconds=2)
    layout, group, moment = bench.layout, bench.group, bench.motion.moment_at(0)
    bank = Bank.at_zero(runs, len(MODES), np.full(bench.size, 0.02))
    bank.shift(slice(None), some_state(bench)[0])
    truth = drawn(random, bank)
    for stamp in range(STEP, 8 * STEP, STEP):
        interval = bench.motion.between(moment, stamp)
        exact = Bank(truth, np.zeros((runs, len(MODES), 1, bench.size)))
        for each in (exact, bank):
            step, turn = bench.motion.step(interval, each.mean, may_be_mirrored=False)
            step.apply_to(each)
        truth, moment = drawn(random, exact), bench.motion.moment_after(interval, turn, truth[0, 0])
        bank.compact()
        true, expected = (
            bench.model.linearize(mean, bench.linearization(mean), moment, group)
            for mean in (truth, bank.mean)
        )
        innovations = random.normal(true.ranges, noise) - expected.ranges
        stds = np.full(len(group.links), noise)
        bank.update(bank.sqrt_covariance @ expected.jacobian, innovations, stds)
    errors = (bank.mean - truth)[..., layout.position, None]
    squares = errors * np.linalg.solve(bank.covariance(layout.position), errors)
    low, high = chi2.interval(0.999, errors.size)
    assert low < squares.sum() < high


def test_a_tilted_rangefinder_that_lags_reads_the_height_as_it_was():
    layout, sensor = Layout(True, 3, ONE_TAG, [2]), HeightSensor(AnchorMap(None), Tally())
    bank = Bank.at_zero(1, len(MODES), np.full(layout.size, 1e-3))
    bank.shift(np.array([Z, layout.velocity.start + Z]), np.array([2.3, 1.0]))
    tilted = InertialSample(SECOND, 0, 0.3, 0.4, 0.0, 0.0, 0j, 0.0, (0.0, 0.0, 0.0), 0.0)
    moment = Moment(SECOND, None, inertial=tilted, arms=Arms(np.zeros(1), np.array([0.1])))
    beam = 2.0 / (np.cos(0.3) * np.cos(0.4))
    prior = Prior(bank, np.full((1, len(MODES)), 1 / len(MODES)), layout, layout.sensors[0])
    sensor.update(prior, moment, [Height(SECOND - STEP, beam, beam=beam)])
    assert bank.mean[..., Z] == pytest.approx(2.0 - 0.1 + 0.2, abs=0.015)
