"""New tracks: at the start, at an initial pose, and wherever else the tag may be.

A newborn is a copy of an old track with a new position. It has yet to hear the ranges.
"""

from cmath import rect
from math import hypot, log
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN, Index
from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.belief.layout import START_SPEED_STD, UNKNOWN_HEADING_STD, Layout
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.models.paths import PATH, WILD
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.ranges import sight_from
from csrukf_ros.tracking.motion.heading import turn_when_carried, veer
from csrukf_ros.tracking.motion.model import MotionModel
from csrukf_ros.tracking.motion.modes import MODES
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.sensors.linearization import WIDEST_ARC
from csrukf_ros.tracking.tracks import tempering
from csrukf_ros.tracking.tracks.fix import Candidates, Snapshot, candidates
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses
from csrukf_ros.tracking.tracks.scores import Scores
from csrukf_ros.tracking.tracks.side import Side

GUESS_ODDS, RELOCATION_ODDS = 4.0, -9.0  # nats for an initial pose, and for another place
FIX_STD = 3.0  # m. A fix only says where to look, since its ranges are about to be used again.
FIX_NOISES = 3.0  # times the range noise, which is added to that
SPEED_CHANGE_STD = 0.75  # m/s, from the old track's
APART = 3.0  # standard deviations, from which a candidate is another place
FIRST_PLACES, LEAST_SLOPE = 3, 1e-3
# nav2's simple commander always sends zero covariance, and RViz zero height.
LEAST_GUESS_STDS, LEAST_GUESS_YAW_STD = np.array((0.3, 0.3, 1.0)), 0.15
GUESS_LENGTH_STD = 0.075  # of the heading


class Guess(NamedTuple):
    """An initial pose of the base, and what the odometry said when it was given."""

    pose: Pose
    z: float
    position_std: float
    yaw_std: float
    odometry: OdometrySample | None


class Births:
    """It has no state."""

    def __init__(self, layout: Layout, radios: Radio, motion: MotionModel, side: Side) -> None:
        self._layout, self._radios, self._motion, self._side = layout, radios, motion, side

    def blank(self) -> Hypotheses:
        """A track for each kind of radio, with nothing but that kind's priors."""
        layout, radios = self._layout, self._radios
        kinds = np.arange(len(radios.weight))
        scores = Scores.newborn(kinds, np.log(radios.weight), np.ones(len(MODES)))
        hypotheses = Hypotheses.blank(layout, scores)
        entries = np.array([layout.delay, layout.offset, layout.scale])
        stds = np.column_stack((radios.delay, radios.offset, radios.scale))
        hypotheses.bank.redraw(entries, 0.0, stds[:, None])
        hypotheses.beliefs.forget_site(tempering.site_odds(radios))
        return hypotheses

    def at_start(
        self, old: Hypotheses, moment: Moment, ranges: Snapshot, fix: Array, noise: float
    ) -> Hypotheses:
        """Every kind of radio at each of the best few places."""
        places, found = [fix], candidates(ranges)
        for _ in range(FIRST_PLACES - 1):
            place = self._another_place(ranges, found, np.array(places), 0.0)
            if place is not None:
                places.append(place)
        champions = old.scores.champions()
        tracks = np.tile(champions, len(places))
        positions = np.repeat(places, len(champions), axis=0)
        std = FIX_STD + FIX_NOISES * noise
        born = self._born(old, tracks, _odds_of(old, tracks), moment, positions, std)
        born.bank.redraw(self._layout.velocity, 0.0, START_SPEED_STD)
        born.bank.redraw(self._layout.heading, 0.0, UNKNOWN_HEADING_STD)
        return born

    def at_guess(self, old: Hypotheses, moment: Moment, guess: Guess) -> Hypotheses:
        """Every kind of radio at an initial pose."""
        layout, motion, now, then = self._layout, self._motion, moment.odometry, guess.odometry
        heading = rect(1.0, guess.pose.yaw)
        tag = complex(guess.pose.x, guess.pose.y) + motion.rig.mount * heading
        if now:
            if then is None or then.run != now.run:
                then = now
            heading *= rect(1.0, -then.pose.yaw)
            tag += heading * (motion.tag_at(now) - motion.tag_at(then))
        place = np.array([[tag.real, tag.imag, guess.z + motion.rig.height]])[:, layout.position]
        stds = np.maximum(guess.position_std, LEAST_GUESS_STDS[layout.position])
        tracks = old.scores.champions()
        born = self._born(old, tracks, _odds_of(old, tracks) + GUESS_ODDS, moment, place, stds)
        born.bank.redraw(layout.heading, np.array((heading.real, heading.imag)), GUESS_LENGTH_STD)
        veer(born.bank, layout, max(guess.yaw_std, LEAST_GUESS_YAW_STD))
        return born

    def elsewhere(
        self,
        old: Hypotheses,
        moment: Moment,
        group: Group,
        ranges: Snapshot,
        spread: Array,
        noise: float,
    ) -> Hypotheses | None:
        """The likeliest track again, at the best place where its kind of radio has none.

        `spread` is the part of its position's covariance that only the mixture has.
        """
        layout, scores, best = self._layout, old.scores, old.scores.best
        track, _ = best
        is_same_radio = scores.radio == scores.radio[track]
        known = old.bank.mean[scores.leaders()][is_same_radio, layout.position]
        root = old.bank.sqrt_covariance[best][:, layout.position]
        covariance = stacked.definite(stacked.covariance(root))
        # The filter's linearization reaches no farther than this, however wide its belief.
        widest = WIDEST_ARC * np.abs(ranges.ranges).min()
        reach = covariance * min(widest**2 / np.trace(covariance), 1.0)
        place = self._another_place(ranges, candidates(ranges), known, reach)
        if place is None:
            return None
        # A place that the track finds possible, such as across a line of anchors, is likelier.
        offset = place - old.bank.mean[best][layout.position]
        nearness = -offset.dot(np.linalg.solve(covariance + spread, offset)) / APART**2
        odds = np.logaddexp(self._relocation_odds(old, group), nearness)
        std = FIX_STD + FIX_NOISES * noise
        born = self._born(old, np.array([track]), np.array([odds]), moment, place[None], std)
        # The heading was found along the old place's track, or the robot has been carried.
        veer(born.bank, layout, turn_when_carried(hypot(*offset)))
        return born

    def _born(
        self,
        old: Hypotheses,
        tracks: Index,
        odds: Array,
        moment: Moment,
        places: Array,
        std: Array | float,
    ) -> Hypotheses:
        layout, radios = self._layout, old.scores.radio[tracks]
        born = old.offspring(tracks, Scores.newborn(radios, odds, self._motion.mode_priors(moment)))
        born.bank.redraw(layout.position, places[:, None], std)
        born.bank.redraw(layout.velocity, born.bank.mean[..., layout.velocity], SPEED_CHANGE_STD)
        born.travel.start_over()
        return born

    def _relocation_odds(self, old: Hypotheses, group: Group) -> float:
        """In nats, that the tag is not where the likeliest track has it."""
        best = track, _ = old.scores.best
        paths = old.beliefs.paths[track, group.index]
        sound = {group.links[k].anchor for k in np.flatnonzero(paths[:, WILD] < EVEN)}
        if len(sound) <= self._layout.dimensions:  # so nothing confirms the track's place
            return 0.0
        if not old.steps.have_most_jumped(best, group):
            return RELOCATION_ODDS
        # A jump of the tag explains the ranges' jumps, for which the old track has paid one by one.
        hazard = paths.dot(PATH.steps_per_second).min() + old.steps.edge_rate[best]
        jumps = float(old.steps.jumped[best][group.index].sum())
        return min(RELOCATION_ODDS - jumps * log(min(hazard, 1.0)), 0.0)

    def _another_place(
        self, ranges: Snapshot, found: Candidates | None, known: Array, covariance: Array | float
    ) -> Array | None:
        """The best candidate that is apart from all the `known` positions, if there is one."""
        if found is None:
            return None
        positions = self._side.folded(found.positions, known[0, -1])
        offsets = positions[:, None] - known
        blur = np.eye(known.shape[1]) * (2 * ranges.stds.min()) ** 2
        squares = (offsets.dot(np.linalg.inv(covariance + blur)) * offsets).sum(axis=2)
        apart = np.flatnonzero((squares > APART**2).all(axis=1))
        for position in positions[apart[found.costs[apart].argsort()]]:
            # On a line of anchors the ranges have no slope across it, and a track would stay there.
            _, directions = sight_from(position, ranges.anchors)
            if np.linalg.svd(directions[:, :2], compute_uv=False)[-1] > LEAST_SLOPE:
                return np.asarray(position)
        return None


def _odds_of(old: Hypotheses, tracks: Index) -> Array:
    totals = old.scores.by_track()
    return np.asarray(totals[tracks] - totals.max())
