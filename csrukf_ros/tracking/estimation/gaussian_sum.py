"""The filter of `preset: robust`. `GaussianSum.step` is the algorithm."""

from functools import reduce
from math import hypot

import numpy as np

from csrukf_ros.filtering.csrukf import Csrukf
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import Index
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimate import Z
from csrukf_ros.tracking.estimation.bounds import Bounds
from csrukf_ros.tracking.estimation.estimator import Context
from csrukf_ros.tracking.estimation.incidents import Incidents
from csrukf_ros.tracking.estimation.prediction import move, wander
from csrukf_ros.tracking.estimation.range_update import RangeUpdate
from csrukf_ros.tracking.estimation.revision import Reviser, Revision
from csrukf_ros.tracking.estimation.schedule import Schedule
from csrukf_ros.tracking.estimation.summary import Summary, summary_of
from csrukf_ros.tracking.links.link import Link, Reading
from csrukf_ros.tracking.links.noise import RangeNoise
from csrukf_ros.tracking.links.roster import Group, Roster
from csrukf_ros.tracking.models.headroom import Headroom
from csrukf_ros.tracking.models.radios import EXACT, RADIOS, SURVEYED_RADIOS
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.models.site import SITE_PRIOR, roughness
from csrukf_ros.tracking.models.table import by_column
from csrukf_ros.tracking.motion.dead_reckoning import Sighting
from csrukf_ros.tracking.motion.model import MotionModel
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.ranges import RangeModel, credible_distances
from csrukf_ros.tracking.sensors.sensor import Prior
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracks import tempering
from csrukf_ros.tracking.tracks.anchor_offsets import AnchorOffsets
from csrukf_ros.tracking.tracks.births import Births, Guess
from csrukf_ros.tracking.tracks.fix import BLOCKED_PRIOR, Snapshot, snapshot
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses
from csrukf_ros.tracking.tracks.pruning import survivors
from csrukf_ros.tracking.tracks.side import Side

LINEAR = 0.02  # m by which a revision's Jacobian may misjudge a range, or another follows at once


class GaussianSum:
    """A Gaussian sum of constrained square-root filters. See docs/algorithm.md.

    `hypotheses` are those at `moment`. Until it is begun, they have only the radios' terms.
    """

    def __init__(
        self,
        settings: Settings,
        rig: Rig,
        context: Context,
        csrukf: Csrukf,
        side: Side,
        noise: RangeNoise,
    ) -> None:
        self._context, self._csrukf, self._side, self._noise = context, csrukf, side, noise
        radios = SURVEYED_RADIOS if context.atlas.links else RADIOS
        self._radios = by_column(radios if settings.stages.calibration else EXACT)
        entries = [sensor.entries(settings.dimensions) for sensor in context.sensors]
        self.layout = Layout(settings.stages.calibration, settings.dimensions, rig, entries)
        self.retune(settings, rig)
        self.roster, self.anchor_offsets = Roster(self.layout), AnchorOffsets(self._radios)
        self.hypotheses, self.moment = self._births.blank(), Moment(0, None)
        self.revision = Revision(SITE_PRIOR, {}, 0.0, 0.0, 0.0, np.zeros(0))
        self.gains: dict[Link, Array] = {}  # by which one range moves the likeliest state
        self.sighting: Sighting | None = None  # the last step's ranges, if it had any
        self._schedule, self._incidents = Schedule(0), Incidents(context.notes)
        self._coasting: tuple[Hypotheses, Moment] | None = None

    def retune(self, settings: Settings, rig: Rig) -> None:
        """The steps have no state, so they are made anew."""
        layout, sigma, atlas = self.layout, self._csrukf.sigma, self._context.atlas
        self._settings = settings
        self.motion = MotionModel(layout, self._context.motion, rig, settings)
        ranges = RangeModel(layout, self.motion.modes.grip, settings.range_delay)
        self._ranging = RangeUpdate(ranges, self._noise, sigma, settings)
        self.headroom = Headroom.of(settings, rig)
        self._bounds = Bounds(layout, self._csrukf, rig, settings, atlas, self._side, self.headroom)
        self._reviser = Reviser(ranges, sigma, self._bounds, atlas, self._radios, settings)
        self._births = Births(layout, self._radios, self.motion, self._side)

    def step(self, stamp: int, readings: dict[Link, Reading]) -> Summary:
        self._predict(stamp)
        self._update(readings)
        self._measure()
        group = self.roster.usable(stamp) if self._is_revision_due() else None
        if group:
            self._revise(group, self.hypotheses, self._search(group))
        self._bounds.confine(self.hypotheses.bank)
        return self._summary(self.hypotheses, self.moment)

    def begin_at_fix(self, stamp: int, group: Group, fix: Array) -> Summary:
        moment, ranges = self.motion.moment_at(stamp), self.latest_ranges(stamp, group)
        born = self._births.at_start(self.hypotheses, moment, ranges, fix, self._noise.usual)
        return self._begin(moment, group, None, born)

    def begin_at_guess(self, stamp: int, group: Group, guess: Guess, keeps_old: bool) -> Summary:
        """Old tracks that are kept must have been stepped to `stamp`."""
        moment = self.moment if keeps_old else self.motion.moment_at(stamp)
        born = self._births.at_guess(self.hypotheses, moment, guess)
        return self._begin(moment, group, self.hypotheses if keeps_old else None, born)

    def is_step_due(self, stamp: int) -> bool:
        if not self.gains:
            return True
        return self._schedule.is_step_due(stamp, self.revision.blocked, self.moment.is_driven)

    def admit(self, heard: list[Link]) -> None:
        """Give new links their place in the state."""
        admitted, slots = self.roster.admit(heard)
        bank, scores = self.hypotheses.bank, self.hypotheses.scores
        for link, numbers, evicted in slots:
            offset = self.layout.offset_of(numbers[0])
            if evicted is None:
                self.hypotheses.add_anchor(self.layout)
            else:
                self.anchor_offsets.keep(evicted, bank, scores, offset)
            self.hypotheses.forget_links(self.layout, numbers)
            self.anchor_offsets.restore(link.anchor.name, bank, scores, offset)
            self._noise.begin_links(numbers, link.reported.label)
        if admitted:
            self._schedule.ask_for_revision()
            self.gains, self._coasting = {}, None  # they are of the old state

    def latest_ranges(self, stamp: int, group: Group, blocked: float = BLOCKED_PRIOR) -> Snapshot:
        """For a fix. `blocked` is the usual share of blocked links."""
        layout, rig = self.layout, self.motion.rig
        mean = self.hypotheses.bank.mean[self.hypotheses.scores.best]
        distances, _ = credible_distances(mean, layout, group, stamp)
        by_link = dict(zip(group.links, distances.tolist(), strict=True))
        std = hypot(self._noise.of_a_fix, rig.reach)
        ranges = snapshot(by_link, stamp, rig, layout.dimensions, std, blocked)
        if layout.has_height:
            self._side.look_at(ranges.anchors[:, Z])
        return ranges._replace(place_costs=self._bounds.place_costs)

    def coast(self, stamp: int) -> Summary:
        """Follow odometry or the IMU, on a copy, so that ranges that are merely late still fit."""
        self._coasting = self._coasted_to(stamp)
        return self._summary(*self._coasting)

    def predict(self, stamp: int) -> Summary:
        """As `coast`, but it leaves no trace."""
        return self._summary(*self._coasted_to(stamp))

    @property
    def latest_stamp(self) -> int:
        _, moment = self._coasting or (self.hypotheses, self.moment)
        return moment.stamp

    def _coasted_to(self, stamp: int) -> tuple[Hypotheses, Moment]:
        hypotheses, last = self._coasting or (self.hypotheses, self.moment)
        interval = self.motion.between(last, stamp)
        hypotheses, moment = move(hypotheses, self.motion, interval, 0.0, self._side.is_in_doubt)
        hypotheses.bank.compact()
        return hypotheses, moment

    def _begin(
        self, moment: Moment, group: Group, old: Hypotheses | None, born: Hypotheses
    ) -> Summary:
        self.moment, self._schedule, self._coasting = moment, Schedule(moment.stamp), None
        if old is None:
            for sensor in self._context.sensors:
                sensor.restart()
        self._revise(group, old, born)
        return self._summary(self.hypotheses, moment)

    def _predict(self, stamp: int) -> None:
        """Each track branches into the modes of motion, moves, and its biases wander."""
        seconds = self._schedule.step(stamp)
        if self._coasting and self.latest_stamp <= stamp:
            self.hypotheses, self.moment = self._coasting
        self._coasting = None
        interval = self.motion.between(self.moment, stamp)
        self.hypotheses, self.moment = move(
            self.hypotheses, self.motion, interval, seconds, self._side.is_in_doubt
        )
        wander(self.hypotheses, self.layout, self._radios, seconds, self._noise.usual)

    def _update(self, readings: dict[Link, Reading]) -> None:
        """The ranges correct every hypothesis, and weigh it by their likelihood."""
        hypotheses, self.sighting = self.hypotheses, None
        links = [link for link in readings if link in self.roster.numbers]
        if not links:
            return
        group = self.roster.group(links)
        own = [readings[link] for link in group.links]
        updated = self._ranging.update(
            hypotheses, self.moment, group, own, self._settings.stages.noise
        )
        hypotheses.scores.add(updated.log_likelihood, hypotheses.travel.since_revision)
        best = hypotheses.scores.best
        self.gains.update(zip(group.links, updated.gains(hypotheses.bank, best), strict=True))
        self.sighting = updated.sighting
        if updated.has_stepped or hypotheses.steps.have_most_jumped(best, group):
            self._schedule.ask_for_revision()

    def _measure(self) -> None:
        """So does each of the other sensors."""
        hypotheses, layout = self.hypotheses, self.layout
        for sensor, block in zip(self._context.sensors, layout.sensors, strict=True):
            if readings := sensor.take(self.moment.stamp):
                prior = Prior(hypotheses.bank, hypotheses.scores.shares(), layout, block)
                likelihood = sensor.update(prior, self.moment, readings)
                hypotheses.scores.add(likelihood, hypotheses.travel.since_revision)

    def _is_revision_due(self) -> bool:
        distance = self.hypotheses.travel.since_revision.item(self.hypotheses.scores.best)
        return self._schedule.is_revision_due(self.moment.stamp, distance, self.revision.blocked)

    def _search(self, group: Group) -> Hypotheses | None:
        """A new track, for another place where the tag may be."""
        old, moment = self.hypotheses, self.moment
        best = track, _ = old.scores.best
        has_jumped = old.steps.have_most_jumped(best, group)
        is_due = has_jumped or self._schedule.is_search_due(moment.stamp)
        if not (is_due and self._settings.stages.recovery):
            return None
        self._schedule.search(moment.stamp)
        ranges = self.latest_ranges(moment.stamp, group, old.beliefs.blocked_shares.item(track))
        spread = self.revision.spreads[track]
        return self._births.elsewhere(old, moment, group, ranges, spread, self._noise.usual)

    def _revise(self, group: Group, old: Hypotheses | None, born: Hypotheses | None) -> None:
        """Every link is judged afresh and its bound enforced, and then the best tracks go on."""
        moment, noise, layout = self.moment, self._noise, self.layout
        if born:
            self._ranging.first_update(born, moment, group)
        seconds = self._schedule.revise(moment.stamp)
        noise.revise(group)
        if old:
            rough = roughness(old.beliefs.sites, noise.usual)
            old.evidence.weigh(old.travel.since_revision, seconds, noise.present, rough)
        hypotheses = reduce(Hypotheses.joined, filter(None, (old, born)))
        leader = track, _ = (old or hypotheses).scores.best
        before = hypotheses.bank.mean[leader][layout.position].copy()
        count = old.track_count if old else 0
        revision = self._reviser.revise(hypotheses, count, leader, moment, group, noise.usual)

        kept = self._prune(hypotheses, revision.link_length)
        self.hypotheses = hypotheses = hypotheses.of_tracks(kept)
        self.revision = revision._replace(spreads=revision.spreads[kept])
        hypotheses.travel.start_over()
        hypotheses.scores.settle()
        is_overtaken = old is not None and kept[0] != track
        self._incidents.watch(
            hypotheses, layout, self.motion.modes.grip, moment, before if is_overtaken else None
        )
        self._look_ahead(group)

    def _prune(self, hypotheses: Hypotheses, link_length: float) -> Index:
        scores, champions = hypotheses.scores, hypotheses.scores.champions()
        means = hypotheses.bank.mean[scores.leaders()][champions]
        strain = tempering.radio_strain(means, self.layout, self._radios)
        distance = hypotheses.travel.since_revision.item(scores.best)
        scores.fade_radios(self._radios.weight, strain, distance, link_length)
        return survivors(scores, hypotheses.bank, self.layout, champions)

    def _look_ahead(self, group: Group) -> None:
        """Note what the revision has left in doubt."""
        bank = self.hypotheses.bank
        best = track, _ = self.hypotheses.scores.best
        if self.revision.misjudged > LINEAR:
            self._schedule.ask_for_revision()
        self._schedule.set_in_doubt(self.hypotheses.beliefs.has_wild_link(track, group))
        if self.layout.has_height:
            std = float(np.linalg.norm(bank.sqrt_covariance[best][:, Z]))
            self._side.look_at(group.heights)
            if any(sensor.gives_height(self.moment.stamp) for sensor in self._context.sensors):
                self._side.begin(bank.mean[best].item(Z))
            else:
                self._side.follow(bank.mean[best].item(Z), std)

    def _summary(self, hypotheses: Hypotheses, moment: Moment) -> Summary:
        return summary_of(hypotheses, self.layout, moment, self.revision)
