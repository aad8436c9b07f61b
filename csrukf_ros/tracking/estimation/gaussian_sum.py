"""The filter of `preset: robust`. `GaussianSum.step` is the algorithm."""

from copy import copy
from functools import reduce

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation import births, ranging
from csrukf_ros.tracking.estimation.dynamics import Dynamics, Moment
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses, for_modes
from csrukf_ros.tracking.estimation.incidents import Incidents
from csrukf_ros.tracking.estimation.link_judgement import weigh_paths
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.publishing import Summary, summary_of
from csrukf_ros.tracking.estimation.revision import Revision, revise
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.estimation.schedule import Schedule
from csrukf_ros.tracking.estimation.selection import limit_losses, select
from csrukf_ros.tracking.models.link import Link, Reading
from csrukf_ros.tracking.models.motion.modes import MODES
from csrukf_ros.tracking.models.site import SITE_PRIOR
from csrukf_ros.tracking.tally import Tally

LINEAR = 0.02  # m by which a revision's slopes may misjudge a range, or another follows at once


class GaussianSum:
    """A Gaussian sum of constrained square-root filters. See docs/algorithm.md.

    `bank` holds the hypotheses at `moment`. Until it is begun, it has only the radios' terms.
    """

    def __init__(self, parts: Parts, notes: Tally) -> None:
        self._parts, self._incidents = parts, Incidents(notes)
        self.bank = Hypotheses.blank(parts.at, len(parts.radios.weight))
        births.renew_radio(parts, self.bank)
        self.moment, self.schedule = Moment(0, None), Schedule(0)
        self.revision = Revision(SITE_PRIOR, {}, 0.0, 0.0, 0.0)
        self.gains: dict[Link, Array] = {}
        self._coasting: tuple[Hypotheses, Moment] | None = None

    def step(self, stamp: int, readings: dict[Link, Reading]) -> Summary:
        self.seen = None
        self._predict(stamp)
        self._update(readings)
        if group := self._links_to_revise():
            self._revise(group, self._search(group))
        return self._summary(self.bank, self.moment)

    def begin(self, moment: Moment, group: Group, born: Hypotheses, keeps_old: bool) -> Summary:
        """With new tracks, beside the old ones or in their place."""
        self.bank = self.bank.take(np.arange(len(self.bank.mean) * keeps_old))
        self.moment, self.schedule, self._coasting = moment, Schedule(moment.stamp), None
        self._revise(group, [born])
        return self._summary(self.bank, moment)

    def is_step_due(self, stamp: int) -> bool:
        return self.schedule.is_step_due(stamp, self.revision.blocked, self.moment.is_driven)

    def admit(self, heard: list[Link]) -> None:
        if self._parts.roster.admit(self.bank, heard):
            self.schedule.is_urgent = True
            self.gains, self._coasting = {}, None  # they are of the old state

    def coast(self, stamp: int) -> Summary:
        """Follow odometry or the IMU, on a copy, so that ranges that are merely late still fit."""
        self._coasting = self._moved_to(stamp, self._parts.dynamics)
        return self._summary(*self._coasting)

    def predict(self, stamp: int) -> Summary:
        """As `coast`, but it leaves no trace, not even in the dynamics' memory."""
        return self._summary(*self._moved_to(stamp, copy(self._parts.dynamics)))

    @property
    def latest_stamp(self) -> int:
        return (self._coasting[1] if self._coasting else self.moment).stamp

    def _moved_to(self, stamp: int, dynamics: Dynamics) -> tuple[Hypotheses, Moment]:
        bank, last = self._coasting or (self.bank, self.moment)
        bank = dynamics.switch_modes(bank, last, stamp, 0.0)
        moment = dynamics.predict(bank, last, stamp)
        bank.rows = stacked.compacted(bank.rows)
        return bank, moment

    def _predict(self, stamp: int) -> None:
        """Each track branches into the modes of motion, moves, and its biases wander."""
        dynamics, seconds = self._parts.dynamics, self.schedule.step(stamp)
        if self._coasting and self.latest_stamp <= stamp:
            self.bank, self.moment = self._coasting
        self._coasting = None
        self.bank = dynamics.switch_modes(self.bank, self.moment, stamp, seconds)
        self.moment = dynamics.predict(self.bank, self.moment, stamp)
        ranging.wander(self._parts, self.bank, seconds)

    def _update(self, readings: dict[Link, Reading]) -> None:
        """The ranges correct every hypothesis, and weigh it by their likelihood."""
        parts = self._parts
        if links := [link for link in readings if link in parts.roster.numbers]:
            group = parts.roster.group(links)
            own = [readings[link] for link in group.links]
            has_stepped, gains, self.seen = ranging.update(
                parts, self.bank, self.moment, group, own, learns=parts.settings.stages.noise
            )
            self.gains |= gains
            limit_losses(self.bank, self.bank.way[self.bank.best], len(self.bank.way))
            self.schedule.is_urgent |= has_stepped or self._is_upset(group)

    def _links_to_revise(self) -> Group | None:
        stamp, way = self.moment.stamp, self.bank.way.item(self.bank.best)
        if not self.schedule.is_revision_due(stamp, way, self.revision.blocked):
            return None
        return self._parts.roster.usable(stamp)

    def _search(self, group: Group) -> list[Hypotheses]:
        """New tracks, for another place and for kinds of radio that were refuted."""
        parts, bank, moment = self._parts, self.bank, self.moment
        if not (self._is_upset(group) or self.schedule.is_search_due(moment.stamp)):
            return []
        self.schedule.search(moment.stamp)
        return births.elsewhere(parts, bank, moment, group) + births.other_radios(
            parts, bank, moment, group
        )

    def _revise(self, group: Group, born: list[Hypotheses]) -> None:
        """Every link is judged afresh and its bound enforced, and then the best tracks go on."""
        parts, old, moment = self._parts, self.bank, self.moment
        seconds = self.schedule.revise(moment.stamp)
        parts.roster.learn_noise(group)
        weigh_paths(parts, old, seconds)
        bank = reduce(Hypotheses.joined, born, old)
        leader = (old if len(old.mean) else bank).best
        before = bank.mean[leader, parts.at.position].copy()
        self.revision = revise(parts, bank, moment, group, leader, len(old.mean))
        kept = select(parts, bank, self.revision.link_length)
        self.bank = bank = bank.take_tracks(kept)
        bank.way[:] = bank.withheld[:] = 0.0
        bank.settled = for_modes(bank.track_weights())
        self.schedule.is_urgent = self.revision.misjudged > LINEAR
        self.schedule.is_in_doubt = bank.has_wild_link(bank.best, group.index)
        is_overtaken = len(old.mean) and kept[0] != leader // len(MODES)
        self._incidents.watch(parts, bank, moment, before if is_overtaken else None)
        if parts.at.has_height:
            parts.side.look_at(group.heights.tolist())
            parts.side.follow(
                bank.mean[bank.best, 2], np.linalg.norm(bank.rows[bank.best, :, 2]).item()
            )
            parts.dynamics.may_be_mirrored = parts.side.is_in_doubt

    def _summary(self, bank: Hypotheses, moment: Moment) -> Summary:
        return summary_of(self._parts.at, bank, moment, self.revision.surveyed)

    def _is_upset(self, group: Group) -> bool:
        return self.bank.is_upset(self.bank.best, group.index)
