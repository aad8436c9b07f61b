"""`preset: paper`: Algorithm 1, started from a fix."""

from math import dist, hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Belief
from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.belief.layout import START_SPEED_STD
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
from csrukf_ros.tracking.events import SECOND, InitialPose3D
from csrukf_ros.tracking.links.link import RECENT
from csrukf_ros.tracking.models.headroom import Headroom
from csrukf_ros.tracking.models.rig import Place

START_STD = 3.0  # range_std
RESTART_GAP = 10 * SECOND
DIVERGED_RESIDUAL = 20.0  # range_std
DIVERGED_EPOCHS, FORGIVEN = 20, 0.2  # and how many of those a sound epoch makes up for
LOS, NLOS = Verdict.LOS, Verdict.NLOS


class PaperEstimator(Estimator):
    def restart(self) -> None:
        self._belief: Belief | None = None
        self._stamp: int | None = None
        self._startup = PlainStartup()
        self._misfits = 0.0
        self._los_heard: dict[str, int] = {}

    def guess(self, pose: InitialPose3D) -> None:
        self.restart()
        position = [pose.x, pose.y, pose.z + self.rig.height]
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
        anchors = [
            rig.level_with(each.anchor.position, each.tag, dimensions) for each in observations
        ]
        clear: list[float] = []
        discs = []
        for anchor, each in zip(anchors, observations, strict=True):
            # It has no heading, so several tags are one at their middle, with that much noise.
            std = hypot(each.std or settings.range_std, rig.reach)
            if _is_blocked(each):
                discs.append(bound(anchor, each.range + settings.epsilon * std, dimensions))
            else:
                clear += *anchor, each.range, std
        table = np.array(clear).reshape(-1, 5)
        positions, ranges, stds = table[:, :3], table[:, 3], table[:, 4]
        dt = 0.0 if self._stamp is None else (stamp - self._stamp) / SECOND
        self._stamp = stamp
        half_spaces = Headroom.of(settings, rig).half_spaces
        self._belief = self.filter.step(
            belief, dt, settings.acceleration_std, positions, ranges, stds, discs, half_spaces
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
        for anchor, each in zip(anchors, observations, strict=True):
            name, length, label = each.anchor.name, each.range, each.label or 0.0
            residual = length - dist(position, anchor)
            misfit = misfit or residual < -limit
            if _is_blocked(each):
                reports.append(LinkReport(name, length, residual, label, NLOS, radii.pop(0)))
            else:
                reports.append(LinkReport(name, length, residual, label, LOS, 0.0))
                self._los_heard[name] = stamp
                clear += 1
        self._misfits = self._misfits + 1 if misfit else max(self._misfits - FORGIVEN, 0)
        covariance = belief.factor.T.dot(belief.factor)
        xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
        kinematics = point_kinematics(belief.state[:size], covariance, belief.state[size:])
        if size == 3:
            self.side.follow(z, covariance.item(2, 2) ** 0.5)
            kinematics.covariance[2, 2] += self.side.doubt(z)
            kinematics = kinematics._replace(z=z - self.rig.height)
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


def _is_blocked(observation: Observation) -> bool:
    return observation.label is not None and observation.label >= EVEN
