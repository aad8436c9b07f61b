"""Other people's filters and solvers, wrapped to take the tracker's input."""

import clarabel
import gtsam
import numpy as np
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter
from gtsam.symbol_shorthand import L, X
from scipy import sparse

from csrukf_ros.evaluation.baselines import Baseline
from csrukf_ros.filtering.motion import constant_velocity
from csrukf_ros.tracking.admission.odometry import OdometryTrack
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import Odometry
from csrukf_ros.tracking.poses import between
from csrukf_ros.tracking.tally import Tally


def filterpy_ukf(anchors, dt, settings):
    """With the paper's sigma points. Rows of `anchors` are x, y and the height above the tag."""
    transition, noise = constant_velocity(dt, settings.acceleration_std)
    ukf = UnscentedKalmanFilter(
        dim_x=4,
        dim_z=len(anchors),
        dt=dt,
        hx=lambda state: np.linalg.norm(anchors - (state[0], state[1], 0.0), axis=1),
        fx=lambda state, _: transition @ state,
        points=JulierSigmaPoints(4, kappa=settings.eta_alpha - 4),
    )
    ukf.Q, ukf.R = noise.T @ noise, np.eye(len(anchors)) * settings.range_std**2
    return ukf


class FilterPyUkf(Baseline):
    def start(self, stamp, position):
        self._state, self._covariance = np.array([*position, 0.0, 0.0]), np.eye(4)

    def step(self, stamp, dt, clear):
        ukf = filterpy_ukf(clear[:, :3] if len(clear) else np.zeros((1, 3)), dt, self.settings)
        ukf.x, ukf.P = self._state, self._covariance
        ukf.predict()
        if len(clear):
            ukf.update(clear[:, 3])
        self._state, self._covariance = ukf.x, (ukf.P + ukf.P.T) / 2 + 1e-12 * np.eye(4)
        return ukf.x[:2], ukf.P[:2, :2]


class Isam2(Baseline):
    """A pose an epoch, with a Huber loss on the ranges, and the latest pose as the estimate.

    Poses are joined by odometry if there is some, and else by a random walk. Unlike the tracker,
    it is told the true heading at the start.
    """

    ODOMETRY_STDS = np.array([0.03, 0.03, 0.03])  # per √m
    WALK_STD = 0.5  # m per √s

    def __init__(self, anchors, settings, start_yaw):
        super().__init__(anchors, settings)
        self._start_yaw, self._odometry = start_yaw, OdometryTrack(Tally())
        self._isam, self._keys, self._count = gtsam.ISAM2(), {}, 0
        huber = gtsam.noiseModel.mEstimator.Huber.Create(1.345)
        self._range_noise = gtsam.noiseModel.Robust.Create(huber, _noise([settings.range_std]))

    def process(self, event):
        if isinstance(event, Odometry):
            self._odometry.add(event, self.settings.odometry_timeout)
        return super().process(event)

    def start(self, stamp, position):
        self._pose, self._last = gtsam.Pose2(*position, self._start_yaw), None

    def step(self, stamp, dt, clear):
        graph, values, key = gtsam.NonlinearFactorGraph(), gtsam.Values(), X(self._count)
        now = self._odometry.at(stamp, self.settings.odometry_timeout)
        step, stds = Pose(0.0, 0.0, 0.0), np.array([self.WALK_STD, self.WALK_STD, 0.01]) * dt**0.5
        if now and self._last:
            step = between(self._last.pose, now.pose)
            stds = self.ODOMETRY_STDS * (np.hypot(step.x, step.y) + abs(step.yaw)) ** 0.5
        if self._count:
            move = gtsam.Pose2(*step)
            graph.add(gtsam.BetweenFactorPose2(X(self._count - 1), key, move, _noise(stds + 1e-3)))
            self._pose = self._pose.compose(move)
        else:
            graph.add(gtsam.PriorFactorPose2(key, self._pose, _noise([1.0, 1.0, 0.1])))
        values.insert(key, self._pose)
        for x, y, height, length in clear.tolist():
            if (x, y) not in self._keys:
                self._keys[x, y] = anchor = L(len(self._keys))
                values.insert(anchor, np.array([x, y]))
                graph.add(gtsam.PriorFactorPoint2(anchor, np.array([x, y]), _noise([1e-4] * 2)))
            level = max(length**2 - height**2, 1e-4) ** 0.5
            graph.add(gtsam.RangeFactor2D(key, self._keys[x, y], level, self._range_noise))
        self._isam.update(graph, values)
        self._pose, self._last = self._isam.calculateEstimatePose2(key), now
        self._count += 1
        return self._pose.translation(), np.eye(2)  # its covariance is not scored


def _noise(stds):
    return gtsam.noiseModel.Diagonal.Sigmas(np.array(stds, dtype=float))


class ClarabelProjector:
    """The reduced QCQP as a cone program, built once an epoch and solved for each point outside."""

    def __init__(self, count):
        self._cost, self._linear = sparse.identity(2, format="csc"), np.zeros(2)
        self._cones = [clarabel.SecondOrderConeT(3)] * count
        self._matrix = sparse.csc_matrix(np.tile([[0.0, 0.0], [1, 1], [1, 1]], (count, 1)))
        self._settings = clarabel.DefaultSettings()
        self._settings.verbose = False

    def project(self, points, factor, discs):
        self._matrix.data[:] = np.tile(factor, len(discs)).ravel()
        moved = points.copy()
        for index, point in enumerate(points):
            offsets = point - discs[:, :2]
            if (np.hypot(*offsets.T) > discs[:, 2]).any():
                bounds = np.column_stack([discs[:, 2], offsets]).ravel()
                solver = clarabel.DefaultSolver(
                    self._cost, self._linear, self._matrix, bounds, self._cones, self._settings
                )
                moved[index] -= solver.solve().x @ factor
        return moved
