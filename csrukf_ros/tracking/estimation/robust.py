"""`preset: robust`: the paper's filter, with each link's lasting error in its state."""

from math import dist, hypot, sqrt

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.estimate import Estimate, LinkReport, Verdict
from csrukf_ros.tracking.estimation import beginnings
from csrukf_ros.tracking.estimation.calibration import Calibration
from csrukf_ros.tracking.estimation.dynamics import Dynamics, Moment
from csrukf_ros.tracking.estimation.estimator import Context, Estimator
from csrukf_ros.tracking.estimation.fix import Snapshot, solve
from csrukf_ros.tracking.estimation.publishing import completed_reports, estimate_of
from csrukf_ros.tracking.estimation.revision import Reviser
from csrukf_ros.tracking.estimation.rivals import Rivals
from csrukf_ros.tracking.estimation.snapshot import snapshot
from csrukf_ros.tracking.estimation.startup import Startup
from csrukf_ros.tracking.estimation.track import Parts, Track
from csrukf_ros.tracking.events import SECOND, InitialPose, InitialPose3D
from csrukf_ros.tracking.models.link import LASTING_SHARE, Link
from csrukf_ros.tracking.models.links import LinkTable
from csrukf_ros.tracking.models.rig import Place, Rig, link_name
from csrukf_ros.tracking.models.state import UNKNOWN_HEADING_STD, Layout
from csrukf_ros.tracking.settings import Settings

GAP = SECOND // 2  # after this long without ranges, the belief may be too wide to update
OUTAGE = 3 * SECOND  # and after this long, the tag may be anywhere
WIDE, LEAST_BIAS, OUTLIER = 10.0, 6.0, 3.0  # standard deviations of a LOS range
STALING = 1.0  # m/s by which a range ages, for a track that knows no velocity yet


class RobustEstimator(Estimator):
    uses_odometry = True
    sigma_blocks = 1  # ranges and bounds are nonlinear in the position alone

    def __init__(self, settings: Settings, context: Context, rig: Rig) -> None:
        self._at = at = Layout(settings.stages.calibration, settings.dimensions, rig)
        self._links, self._calibration = LinkTable(settings.range_std, at.antenna), Calibration(at)
        self._dynamics = Dynamics(at, context.odometry, context.imu, rig)
        reviser = Reviser(at, settings, context.atlas)
        self._site, self._heard = reviser.site, 0
        self._track: Track | None = None
        super().__init__(settings, context, rig)
        offsets = self._calibration.offsets
        self._parts = Parts(at, self._dynamics, reviser, offsets, self.filter, context.notes)

    def retune(self, settings: Settings, rig: Rig) -> None:
        super().retune(settings, rig)
        self._dynamics.rig = rig

    def restart(self) -> None:
        """Forget the pose, but not what was learnt of the radios."""
        self._retire()
        self._coasting: Moment | None = None
        self._guess: tuple[InitialPose | InitialPose3D, int | None] | None = None
        self._before_guess: Track | None = None
        self._startup: Startup | None = Startup()
        self._links.forget_predictions()

    def guess(self, pose: InitialPose | InitialPose3D) -> None:
        before = self._before_guess or self._track
        self.restart()
        self._guess, self._before_guess = (pose, self.context.odometry.latest_stamp), before

    def step(self, stamp: int, observations: list[Observation]) -> Estimate | None:
        """Predict and update. Twice a second, revise and project. Then see if the track holds."""
        links, settings = self._links, self.settings
        heard = list(
            zip(links.hear(stamp, observations), [o[4] for o in observations], strict=True)
        )
        track = self._resume(stamp)
        if track is None:
            return self._startup.rough_estimate(stamp, self.rig) if self._startup else None
        tag = observations[0][5]
        reports = (
            self._open(track, tag)
            if track.is_new
            else track.update(stamp, heard, links.noise, settings)
        )
        is_revised = track.is_revision_due
        if is_revised:
            links.learn_noise(links.recent(stamp), settings)
            track.revise(links.noise, settings)
        if successor := self._successor(track, is_revised):
            track, reports = successor, self._open(successor, tag)
        if is_revised and self._at.dimensions == 3:
            self._watch_side(track)
        if len(reports) != len(observations):
            gate = OUTLIER * hypot(self._los_std(), self.rig.reach)
            reports = completed_reports(observations, reports, track, self.rig, gate)
        return estimate_of(self._parts, track, track.moment, reports, self.side, settings)

    def coast(self, stamp: int) -> Estimate | None:
        """Follow odometry or the IMU, on a copy, so that ranges that are merely late still fit."""
        if self._track is None:
            return None
        last = self._coasting or self._track.moment
        # Odometry that begins long after the last epoch is on another clock.
        if not 0 < stamp - last.stamp < self.settings.lost_timeout * SECOND:
            return None
        moment = self._track.advanced(last, stamp, self.settings)
        self._coasting = moment._replace(belief=moment.belief.compacted())
        return estimate_of(self._parts, self._track, self._coasting, [], self.side, self.settings)

    def learnt(self) -> dict[str, float]:
        noises = {"range_noise": self._links.noise, "lasting_error": self._site.here.clear_std}
        return noises | self._calibration.figures(self._track) | self.context.atlas.figures()

    def _resume(self, stamp: int) -> Track | None:
        """The track to go on with: the last one, a guess, or a fresh fix."""
        track, gap, self._heard = self._track, stamp - self._heard, stamp
        if track and self._coasting and self._coasting.stamp <= stamp:
            track.moment = self._coasting
        self._coasting = None
        if self._guess:
            return self._begin_at_guess(stamp, *self._guess)
        if track and gap > GAP and not self._startup:
            if gap > OUTAGE:
                track.rivals.note_outage()
            ahead = track.advanced(track.moment, stamp, self.settings)
            added = ahead.belief.rows[len(track.moment.belief.rows) :, self._at.position]
            if (
                not (ahead.is_driven or ahead.inertial)
                and np.abs(added).max() > WIDE * self._los_std()
            ):
                self._startup = Startup()
        if self._startup:
            self._links.learn_noise(self._links.recent(stamp), self.settings)
            if fix := self._startup.attempt(stamp, self._snapshot(stamp)):
                return self._begin_at(stamp, fix.position, sqrt(np.trace(fix.covariance)))
        return track

    def _open(self, track: Track, tag: str) -> list[LinkReport]:
        """A new track takes the ranges of the last moments, as far as they are not stale."""
        stamp, noise, recent = (
            track.moment.stamp,
            self._links.noise,
            self._links.recent(track.moment.stamp),
        )
        for own in [*sorted({link.tag for link in recent} - {tag}), tag]:
            heard = [
                (link, hypot(noise, STALING * (stamp - link.stamp) / SECOND))
                for link in recent
                if link.tag == own
            ]
            reports = track.update(stamp, heard, noise, self.settings)
        track.revise(noise, self.settings)
        judged = [(each, track.ranging.by_name[link_name(tag, each.anchor_id)]) for each in reports]
        return [
            each.report(
                each.lasting.bias, report.verdict if report.verdict > Verdict.NLOS else each.verdict
            )
            for report, each in judged
        ]

    def _watch_side(self, track: Track) -> None:
        self.side.look_at(each.anchor[2] for each in track.usable_links())
        self.side.follow(track.position[2], float(np.linalg.norm(track.moment.belief.factor([2]))))
        self._dynamics.may_be_mirrored = self.side.is_in_doubt

    def _successor(self, track: Track, is_revised: bool) -> Track | None:
        """A new track, if this one has gone wrong."""
        stamp = track.moment.stamp
        if is_revised and (jitter := track.misjudged_noise()):
            return self._begin_at(stamp, track.position, jitter / LEAST_BIAS, is_discredited=True)
        if is_revised and self.settings.stages.recovery and track.is_implausible():
            ranges, place = self._snapshot(stamp), track.position
            if ranges and len(ranges.ranges) > self._at.dimensions:
                place = solve(ranges).position
            return self._relocate(track, place)
        if track.rivals.is_due(stamp, track.standing.is_contradicted):
            return self._challenge(track)
        return None

    def _challenge(self, track: Track) -> Track | None:
        moment, rivals, position = track.moment, track.rivals, self._at.position
        is_plain = track.standing.is_plain and rivals.is_settled()
        ranges = None if is_plain else self._snapshot(moment.stamp)
        if ranges and len(ranges.ranges) == 1 and not (moment.is_driven or moment.inertial):
            rivals.span_ring(moment.stamp, float(ranges.ranges[0]))
            return None
        if ranges is None or len(ranges.ranges) < self._at.dimensions:
            rivals.skip(moment.stamp)
            return None
        back = self._dynamics.lag(moment, self.settings).back
        then = np.add(track.position, (back.real, back.imag, 0.0)[: self._at.dimensions])
        rows = moment.belief.factor(position)
        if not moment.is_driven:
            rivals.watch_mirror(then, rows.T.dot(rows), ranges)
        place = rivals.check(moment.stamp, then, rows.T.dot(rows), ranges, self.side)
        if place is not None and self.settings.stages.recovery:
            return self._relocate(track, place)
        if not (rivals.is_challenged or track.standing.is_contradicted):
            self._before_guess = None  # the ranges have borne the guess out
        return None

    def _relocate(self, track: Track, place: Array) -> Track:
        stamp, std = track.moment.stamp, self._los_std()
        jump = dist(place, track.position)
        self.context.notes.add("relocated", f"the ranges fit better {jump:.1f} m away")
        if before := self._before_guess:
            # A wrong guess must not cost the heading that was known before it.
            self._track, self._before_guess = before, None
            ahead = before.advanced(before.moment, stamp, self.settings).belief
            is_turned = dist(place, ahead.mean[self._at.position]) > WIDE * std
            return self._begin_at(stamp, place, std, is_turned)
        is_turned = track.is_new or track.was_carried()
        return self._begin_at(stamp, place, std, is_turned, is_discredited=not is_turned)

    def _begin_at(
        self,
        stamp: int,
        position: Array,
        std: float,
        is_turned: bool = False,
        is_discredited: bool = False,
    ) -> Track:
        """A track that went wrong by itself `is_discredited`, and so is what it learnt."""
        at, old, settings = self._at, self._track, self.settings
        self._retire()
        if is_discredited:
            self._calibration.forget()
        belief = beginnings.at_fix(at, self._calibration.belief, position, std)
        if old and old.motion.regime.has_heading and not is_turned:
            belief = beginnings.with_heading(
                at, belief, old.advanced(old.moment, stamp, settings).belief
            )
        odometry = self.context.odometry.at(stamp, settings.odometry_timeout)
        return self._begin(Moment(stamp, belief, odometry), is_guessed=False)

    def _begin_at_guess(
        self, stamp: int, pose: InitialPose | InitialPose3D, given_at: int | None
    ) -> Track:
        odometry = self.context.odometry
        now = odometry.at(stamp, self.settings.odometry_timeout)
        then = None if given_at is None else odometry.at(given_at, 0.0)
        then = then if then and now and then.run == now.run else now
        belief = beginnings.at_guess(self._at, self._calibration.belief, pose, then, self.rig)
        track = self._begin(Moment(stamp, belief, then), is_guessed=True)
        return self._challenge(track) or track

    def _begin(self, moment: Moment, is_guessed: bool) -> Track:
        self._track = Track(self._parts, moment, Rivals(moment.stamp, is_guessed))
        self._guess = self._startup = None
        self._links.forget_predictions()
        return self._track

    def _retire(self) -> None:
        if self._track:
            self._calibration.keep(self._track)
        self._track = None

    def _los_std(self) -> float:
        lasting = LASTING_SHARE * self.settings.range_std
        return hypot(self._links.noise, self._site.here.clear_std, lasting)

    def _snapshot(self, stamp: int) -> Snapshot | None:
        track, std, site, atlas = self._track, self._los_std(), self._site.past, self.context.atlas
        links, velocity, hints, size = self._links.recent(stamp), 0j, None, self._at.dimensions
        moment = track.moment if track and not self._startup else None
        if moment:
            links = [link for link in links if not link.is_erratic(std)]
            velocity, hints = (
                moment.belief.vector(self._at.velocity),
                atlas.latest if atlas.links else None,
            )
        if self.rig.reach:  # the tags are only as sure as the heading
            doubt = min(self._dynamics.heading_std(moment.belief), 1.0) if moment else 1.0
            std = hypot(std, self.rig.reach * doubt * UNKNOWN_HEADING_STD)

        def as_seen(link: Link) -> Place:
            if moment:
                return self._dynamics.as_seen(moment, link)
            return self.rig.level_with(link.anchor[:3], link.tag, size)

        def place_costs(positions: Array) -> Array:
            return atlas.place_costs(positions) + self.side.costs(positions)

        ranges = snapshot(
            links, stamp, as_seen, std, (velocity.real, velocity.imag),
            lambda link: self._calibration.corrected(link, track), site.blocked_share, hints,
        )  # fmt: skip
        if ranges and size == 3:
            self.side.look_at(ranges.anchors[:, 2].tolist())
        bias = max(site.bias / std, LEAST_BIAS)
        return ranges and ranges._replace(bias=bias, dimensions=size, place_costs=place_costs)
