"""One belief of where the tag is, from its start until it is given up."""

from math import hypot
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.csrukf import Csrukf
from csrukf_ros.filtering.square_root import Array, solved
from csrukf_ros.tracking.estimate import LinkReport, Verdict
from csrukf_ros.tracking.estimation.dynamics import Dynamics, Moment, Regime
from csrukf_ros.tracking.estimation.motion_watch import MotionWatch
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.estimation.ranging import Offsets, Ranging
from csrukf_ros.tracking.estimation.revision import Reviser
from csrukf_ros.tracking.estimation.rivals import Rivals
from csrukf_ros.tracking.estimation.standing import Standing
from csrukf_ros.tracking.estimation.tracked_link import Conditions, TrackedLink
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.lasting import PLACE_LENGTH
from csrukf_ros.tracking.models.link import LASTING_SHARE, Link
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally

REVISION_INTERVAL, SOONEST_REVISION = SECOND // 2, SECOND // 20
DRIVEN_INTERVAL, PLAIN_INTERVAL = 3 * SECOND // 2, 3 * SECOND  # for which the priors may wait,
SHARP = 0.2  # m, if the position is this sure
MOST_ITERATIONS, SETTLED = 4, 0.2  # of one revision, which ends once the position moves less (m)
TORN, TORN_MARGIN = 5.0, 0.1  # standard deviations of the cavity's position, and m
ABSURD_SCALE, SETTLING = 0.12, 5 * SECOND  # three times its prior deviation, after the start
CARRIED_WITHIN = 3 * SECOND


class Parts(NamedTuple):
    """What tracks hand on to one another."""

    at: Layout
    dynamics: Dynamics
    reviser: Reviser
    offsets: Offsets
    csrukf: Csrukf
    notes: Tally


class Track:
    def __init__(self, parts: Parts, moment: Moment, rivals: Rivals) -> None:
        self._parts, self._at = parts, parts.at
        self.moment, self.rivals, self.standing = (
            moment,
            rivals,
            Standing(moment.stamp, parts.at.dimensions),
        )
        self.ranging = Ranging(parts.at, parts.offsets)
        self.motion = MotionWatch(parts.at, parts.dynamics, self.ranging, parts.notes, moment)
        self._revised_at: int | None = None
        self._born = self._weighed_at = moment.stamp
        self._counted_travel, self._has_changed = moment.travel, False

    @property
    def position(self) -> Array:
        return self.moment.belief.mean[self._at.position]

    @property
    def is_new(self) -> bool:
        return self._revised_at is None

    @property
    def is_revision_due(self) -> bool:
        """A young track's ranges still add much, so its priors are revised the sooner."""
        if self._revised_at is None:
            return True
        wait = 0 if self._has_changed else min(self._revised_at - self._born, REVISION_INTERVAL)
        return self.moment.stamp - self._revised_at >= max(wait, SOONEST_REVISION)

    def advanced(self, last: Moment, stamp: int, settings: Settings) -> Moment:
        return self._parts.dynamics.advance(last, stamp, self.motion.regime, settings)

    def update(
        self, stamp: int, heard: list[tuple[Link, float]], noise: float, settings: Settings
    ) -> list[LinkReport]:
        """Predict, and update with one tag's latest ranges and the driver's deviation, if any."""
        ranging, dynamics, last = self.ranging, self._parts.dynamics, self.moment
        self.moment = self.advanced(last, stamp, settings)
        conditions = self._conditions(noise, settings)
        if any(link.name not in ranging.by_name for link, _ in heard):
            heard = self._admit(heard, conditions)
        if not heard:
            self._believe(self.moment.belief.compacted())
            return []
        if not ranging.slopes.hold_at(self.position):
            self._relinearize(self.moment.belief.mean)
        predicted = self.moment
        lag, arm = dynamics.lag(predicted, settings), dynamics.arm(predicted, heard[0][0].tag)
        belief, reports = ranging.update(predicted, heard, lag, arm, conditions)
        if self.is_new:  # it stays where it was linearized, until the priors have had their say
            belief = belief.published_at(predicted.belief.mean)
        self.moment = self.motion.follow(predicted, belief, noise)
        self._has_changed |= any(each.stepped_at == stamp for each in ranging.links)
        if settings.stages.agility:
            self._learn_process_noise(predicted, (stamp - last.stamp) / SECOND, conditions)
        if any(report.verdict <= Verdict.NLOS for report in reports):
            self.standing.used_at = stamp
        return reports

    def revise(self, noise: float, settings: Settings) -> None:
        """Check the motion, count the way travelled, apply the priors, and project."""
        stamp, may_wait = self.moment.stamp, not (self._has_changed or self.is_new)
        self._revised_at, self._has_changed = stamp, False
        self._believe(self.motion.close_window(self.moment, self._conditions(noise, settings)))
        may_wait &= stamp - self._weighed_at < min(self._weighed_at - self._born, self._patience())
        if not may_wait or np.linalg.norm(self.moment.belief.factor(self._at.position)) > SHARP:
            self._weighed_at = stamp
            self._apply_priors(noise, settings)

    def _patience(self) -> int:
        """How long trusted odometry, or ranges that are all clear, can carry the position."""
        if self.moment.odometry is None:
            is_searching = self._at.follows_yaw and not self.motion.regime.has_heading
            return PLAIN_INTERVAL if self.standing.is_plain and not is_searching else 0
        is_driven = self.moment.is_driven and self.motion.regime == Regime(has_heading=True)
        return DRIVEN_INTERVAL if is_driven else 0

    def _apply_priors(self, noise: float, settings: Settings) -> None:
        at, reviser, csrukf = self._at, self._parts.reviser, self._parts.csrukf
        links, travel = self.usable_links(), self.moment.travel
        share = min((travel - self._counted_travel) / PLACE_LENGTH, 1.0)
        self._counted_travel = travel
        self.rivals.note_travel(share)
        belief = reviser.count_travel(self.moment.belief, links, share)
        self._believe(reviser.free_offsets(belief, links, self.ranging.slopes.directions, share))
        for iteration in range(MOST_ITERATIONS if links else 0):
            self.ranging.place(self.moment, self._parts.dynamics)
            before = self.moment.belief
            belief = reviser.apply_priors(before, links, 0.0 if iteration else share, settings)
            self._believe(reviser.project(belief, links, csrukf, noise, settings))
            self._relinearize(before.mean)
            changes = (self.moment.belief.mean - before.mean)[at.biases].tolist()
            for each, change in zip(self.ranging.links, changes, strict=True):
                each.lasting.note_revision(change)
            moved = (self.position - before.mean[at.position]).tolist()
            self.motion.note_revision(moved)
            if hypot(*moved) < SETTLED:
                break
        if self.moment.odometry or at.follows_yaw:
            self._believe(self.motion.check_heading(self.moment))
        verdicts = _by_anchor(links) if at.tag_offsets else [each.verdict for each in links]
        self.standing.take_stock(self.moment.stamp, verdicts)

    def usable_links(self) -> list[TrackedLink]:
        stamp, links = self.moment.stamp, self.ranging.links
        return [each for each in links if each.link.is_recent(stamp) and not each.link.frozen]

    def is_implausible(self) -> bool:
        """Whether the priors put the tag where its past cannot have led, or the scale is absurd."""
        belief, position = self.moment.belief, self._at.position
        rows, shift = belief.rows[:, position], belief.shift[position]
        covariance = rows.T.dot(rows) + np.eye(len(shift)) * TORN_MARGIN**2
        is_torn = bool(shift.dot(solved(covariance, shift)) > TORN**2)
        is_settled = self.moment.stamp - self._born > SETTLING
        return is_torn or (is_settled and abs(belief.mean.item(self._at.scale)) > ABSURD_SCALE)

    def was_carried(self) -> bool:
        """Only then do all ranges jump at once, and only then may the robot have been turned."""
        links, since = self.usable_links(), self.moment.stamp - CARRIED_WITHIN
        steps = sum(each.stepped_at is not None and each.stepped_at > since for each in links)
        return steps >= max(len(links) - 1, 2)

    def misjudged_noise(self) -> float:
        """The jitter of links that were trusted before they proved erratic, if no others serve."""
        links = self.ranging.links
        jitters = [each.link.noise for each in links if each.was_misjudged]
        return max(jitters) if jitters and sum(not each.is_spiky for each in links) < 3 else 0.0

    def _conditions(self, noise: float, settings: Settings) -> Conditions:
        walled = self._parts.reviser.site.here.blocked_share
        return Conditions(self.moment.travel, noise, walled, settings)

    def _believe(self, belief: Posterior) -> None:
        self.moment = self.moment._replace(belief=belief)

    def _admit(
        self, heard: list[tuple[Link, float]], conditions: Conditions
    ) -> list[tuple[Link, float]]:
        ranging, links = self.ranging, [link for link, _ in heard]
        if ranging.has_room_for(links):
            self._believe(ranging.admit(self.moment.belief, links, conditions))
            self._has_changed = True
        return [each for each in heard if each[0].name in ranging.by_name]

    def _relinearize(self, before: Array) -> None:
        self.ranging.place(self.moment, self._parts.dynamics)
        self._believe(self.ranging.relinearize(self.moment, before, self._parts.csrukf.sigma))

    def _learn_process_noise(self, predicted: Moment, dt: float, conditions: Conditions) -> None:
        gain = self._parts.dynamics.noise_gain(predicted)
        # Among walls, corrections that agree are the biases' doing, and no fault of the wheels.
        if predicted.is_driven and conditions.walled > 0.5:
            gain.relax(dt)
            return
        position = self._at.position
        correction = self.moment.belief.vector(position) - predicted.belief.vector(position)
        lasting = (LASTING_SHARE * conditions.settings.range_std) ** 2
        share = max(lasting / (lasting + conditions.noise**2), self._at.antenna.lasting)
        gain.learn(correction, dt, share)


def _by_anchor(links: list[TrackedLink]) -> list[Verdict]:
    """Each anchor's best verdict: several tags are too close together to count as more anchors."""
    ranked = sorted(links, key=lambda each: -each.verdict)
    return list({each.link.anchor.name: each.verdict for each in ranked}.values())
