"""`preset: paper`: Algorithm 1, started from a fix."""

from math import dist, hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Belief
from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import (
    Estimate,
    LinkReport,
    Pose,
    State,
    Verdict,
    full_estimate,
    major_std,
    point_kinematics,
)
from csrukf_ros.tracking.estimation.estimator import Estimator
from csrukf_ros.tracking.estimation.startup import PlainStartup
from csrukf_ros.tracking.events import SECOND, InitialPose, InitialPose3D
from csrukf_ros.tracking.models.link import RECENT
from csrukf_ros.tracking.models.rig import Place
from csrukf_ros.tracking.models.state import START_SPEED_STD

START_STD = 3.0  # range_std
RESTART_GAP = 10 * SECOND
DIVERGED_RESIDUAL = 20.0  # range_std
DIVERGED_EPOCHS = 20
LOS, NLOS = Verdict.LOS, Verdict.NLOS


class PaperEstimator(Estimator):
    def restart(self) -> None:
        self._belief: Belief | None = None
        self._stamp: int | None = None
        self._startup = PlainStartup(self.settings)
        self._misfits = 0.0
        self._los_heard: dict[str, int] = {}

    def guess(self, pose: InitialPose | InitialPose3D) -> None:
        self.restart()
        position = [pose.x, pose.y, getattr(pose, "z", 0.0) + self.rig.reference[2]]
        self._begin(position[: self.settings.dimensions], pose.position_std)

    def step(self, stamp: int, observations: list[Observation]) -> Estimate | None:
        if self._stamp is not None and (
            stamp - self._stamp > RESTART_GAP or self._misfits >= DIVERGED_EPOCHS
        ):
            self.context.notes.add(
                "restarted", "the filter had diverged, or ranges had long stopped"
            )
            self.restart()
        belief = self._belief or self._start(stamp, observations)
        if belief is None:
            return self._startup.rough_estimate(stamp, self.rig)
        settings, rig, dimensions = self.settings, self.rig, self.settings.dimensions
        anchors = [rig.level_with(each[0][:3], each[5], dimensions) for each in observations]
        clear: list[float] = []
        discs = []
        for anchor, (_, length, label, _, std, _) in zip(anchors, observations, strict=True):
            # It has no heading, so several tags are one at their middle, with that much noise.
            std = hypot(std or settings.range_std, rig.reach)
            if label is not None and label >= EVEN:
                discs.append(bound(anchor, length + settings.epsilon * std, dimensions))
            else:
                clear += *anchor, length, std
        table = np.array(clear).reshape(-1, 5)
        dt = 0.0 if self._stamp is None else (stamp - self._stamp) / SECOND
        self._stamp = stamp
        self._belief = self.filter.step(
            belief, dt, settings.acceleration_std, table, table[:, 3], table[:, 4], discs
        )
        return self._estimate(
            stamp, self._belief, observations, anchors, [disc[-1] for disc in discs]
        )

    def _start(self, stamp: int, observations: list[Observation]) -> Belief | None:
        if fix := self._startup.hear(stamp, observations, self.settings, self.rig, self.side):
            self._begin(fix.position.tolist(), float(np.sqrt(np.trace(fix.covariance))))
        return self._belief

    def _begin(self, position: list[float], std: float) -> None:
        std = max(std, START_STD * self.settings.range_std)
        factor = np.diag([std] * len(position) + [START_SPEED_STD] * len(position))
        self._belief = Belief(np.array(position + [0.0] * len(position)), factor)

    def _estimate(
        self,
        stamp: int,
        belief: Belief,
        observations: list[Observation],
        anchors: list[Place],
        radii: list[float],
    ) -> Estimate:
        size = self.settings.dimensions
        x, y, z = position = [*belief.state[:size].tolist(), 0.0][:3]
        limit = DIVERGED_RESIDUAL * self.settings.range_std
        reports, misfit, clear = [], False, 0
        for anchor, ((*_, name), length, label, _, _, _) in zip(anchors, observations, strict=True):
            residual = length - dist(position, anchor)
            misfit = misfit or residual < -limit
            if label is not None and label >= EVEN:
                reports.append(LinkReport(name, length, residual, label, NLOS, radii.pop(0)))
            else:
                reports.append(LinkReport(name, length, residual, label or 0.0, LOS, 0.0))
                self._los_heard[name] = stamp
                clear += 1
        self._misfits = self._misfits + 1 if misfit else max(self._misfits - 0.2, 0)
        covariance = belief.factor.T.dot(belief.factor)
        xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
        kinematics = point_kinematics(belief.state[:size], covariance, belief.state[size:])
        if size == 3:
            self.side.follow(z, covariance.item(2, 2) ** 0.5)
            kinematics.covariance[2, 2] += self.side.doubt(z)
            kinematics = kinematics._replace(z=z - self.rig.reference[2])
        if major_std(xx, xy, yy) > self.settings.lost_std:
            state = State.LOST
        elif clear <= size and self._count_clear(stamp) <= size:
            state = State.DEGRADED
        else:
            state = State.TRACKING
        return full_estimate(stamp, state, Pose(x, y, 0.0), kinematics, reports)

    def _count_clear(self, stamp: int) -> int:
        self._los_heard = {name: at for name, at in self._los_heard.items() if stamp - at <= RECENT}
        return len(self._los_heard)
