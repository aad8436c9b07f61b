"""`preset: paper`: Algorithm 1, started from a fix."""

from math import hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Belief
from csrukf_ros.filtering.discs import sphere_cut
from csrukf_ros.filtering.square_root import position_covariance
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate, LinkReport, State, Verdict, major_std
from csrukf_ros.tracking.estimation.estimator import Estimator
from csrukf_ros.tracking.estimation.startup import PlainStartup
from csrukf_ros.tracking.events import SECOND, InitialPose
from csrukf_ros.tracking.models.link import RECENT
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

    def guess(self, pose: InitialPose) -> None:
        self.restart()
        self._begin(pose.x, pose.y, pose.position_std)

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
            return self._startup.rough_estimate(stamp)
        settings, height = self.settings, self.settings.tag_height
        clear: list[float] = []
        discs = []
        for (x, y, z, _), length, label, _, std in observations:
            std = std or settings.range_std
            if label is not None and label >= 0.5:
                discs.append(sphere_cut(x, y, z - height, length + settings.epsilon * std))
            else:
                clear += x, y, z - height, length, std
        table = np.array(clear).reshape(-1, 5)
        dt = 0.0 if self._stamp is None else (stamp - self._stamp) / SECOND
        self._stamp = stamp
        self._belief = self.filter.step(
            belief, dt, settings.acceleration_std, table, table[:, 3], table[:, 4], discs
        )
        return self._estimate(stamp, self._belief, observations, [disc[2] for disc in discs])

    def _start(self, stamp: int, observations: list[Observation]) -> Belief | None:
        if fix := self._startup.hear(stamp, observations, self.settings):
            x, y = fix.position.tolist()
            self._begin(x, y, float(np.sqrt(np.trace(fix.covariance))))
        return self._belief

    def _begin(self, x: float, y: float, std: float) -> None:
        std = max(std, START_STD * self.settings.range_std)
        factor = np.diag([std, std, START_SPEED_STD, START_SPEED_STD])
        self._belief = Belief(np.array([x, y, 0.0, 0.0]), factor)

    def _estimate(
        self, stamp: int, belief: Belief, observations: list[Observation], radii: list[float]
    ) -> Estimate:
        x, y, _, _ = belief.state.tolist()
        height, limit = self.settings.tag_height, DIVERGED_RESIDUAL * self.settings.range_std
        reports, misfit, clear = [], False, 0
        for (ax, ay, az, name), length, label, _, _ in observations:
            residual = length - hypot(x - ax, y - ay, height - az)
            misfit = misfit or residual < -limit
            if label is not None and label >= 0.5:
                reports.append(LinkReport(name, length, residual, label, NLOS, radii.pop(0)))
            else:
                reports.append(LinkReport(name, length, residual, label or 0.0, LOS, 0.0))
                self._los_heard[name] = stamp
                clear += 1
        self._misfits = self._misfits + 1 if misfit else max(self._misfits - 0.2, 0)
        xx, xy, yy = position_covariance(belief.factor)
        if major_std(xx, xy, yy) > self.settings.lost_std:
            state = State.LOST
        elif clear < 3 and self._count_clear(stamp) < 3:
            state = State.DEGRADED
        else:
            state = State.TRACKING
        return Estimate(stamp, state, x, y, xx, xy, yy, reports)

    def _count_clear(self, stamp: int) -> int:
        self._los_heard = {name: at for name, at in self._los_heard.items() if stamp - at <= RECENT}
        return len(self._los_heard)
