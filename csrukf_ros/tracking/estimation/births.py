"""New tracks: at the start, at an initial pose, and wherever else the tag may be.

A newborn's log weight is its odds against the likeliest track, before the present ranges.
"""

from cmath import rect
from math import hypot, log

import numpy as np

from csrukf_ros.filtering import stacked
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN, Index
from csrukf_ros.tracking.admission.odometry import OdometrySample
from csrukf_ros.tracking.estimation import ranging
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.fix import Snapshot, candidates
from csrukf_ros.tracking.estimation.forecast import WIDEST_ARC, forecast, place_sigma_points
from csrukf_ros.tracking.estimation.heading import turn_when_carried
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses, for_modes
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.revision import place_costs
from csrukf_ros.tracking.estimation.roster import Group
from csrukf_ros.tracking.estimation.selection import best_of_each_radio
from csrukf_ros.tracking.estimation.snapshot import BLOCKED_PRIOR, snapshot
from csrukf_ros.tracking.events import InitialPose, InitialPose3D
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.paths import PATH, WILD
from csrukf_ros.tracking.models.radios import site_odds
from csrukf_ros.tracking.models.ranges import sight_from
from csrukf_ros.tracking.models.scatter import LARGEST_STEP
from csrukf_ros.tracking.models.site import SITE_PRIOR
from csrukf_ros.tracking.models.state import START_SPEED_STD, UNKNOWN_HEADING_STD

# In nats: for an initial pose, for another place, and for another kind of radio from now on.
GUESS_ODDS, RELOCATION_ODDS, NEW_RADIO_ODDS = 4.0, -9.0, -16.0
REFUTED = -35.0  # nats of evidence, below which a kind of radio starts again
FIX_STD = 3.0  # m. A fix only says where to look, since its ranges are about to be used again.
APART = 3.0  # standard deviations, from which a candidate is another place
FIRST_PLACES, LEAST_SLOPE = 3, 1e-3
# nav2's simple commander always sends zero covariance, and RViz zero height.
LEAST_GUESS_STDS, LEAST_GUESS_YAW_STD = np.array((0.3, 0.3, 1.0)), 0.15


def renew_radio(parts: Parts, bank: Hypotheses) -> None:
    """Each track gets its kind of radio's priors."""
    at, radios = parts.at, parts.radios
    own = at.offset_of(np.arange(0, bank.link_count, len(at.tags)))
    stds = np.array([radios.delay, radios.offset, radios.scale, *[radios.anchor_offset] * len(own)])
    bank.redraw(np.array([at.delay, at.offset, at.scale, *own]), 0.0, stds.T[bank.radio])
    bank.log_weight = np.log(radios.weight)[bank.radio]
    bank.sites = np.log(SITE_PRIOR) + site_odds(radios)[bank.radio]
    bank.sites -= np.logaddexp.reduce(bank.sites, axis=1, keepdims=True)


def latest_ranges(
    parts: Parts, bank: Hypotheses, stamp: int, group: Group, usual: float = BLOCKED_PRIOR
) -> Snapshot:
    """For a fix, less the likeliest offsets and scale. `usual` is the share of blocked links."""
    at, rig, mean = parts.at, parts.dynamics.rig, bank.mean[bank.best]

    def corrected(link: Link) -> float:
        offset = mean[at.offset] + mean[at.offset_of(parts.roster.numbers[link])]
        return float((link.credible().range - offset) / max(1 + mean[at.scale], 1 / 2))

    std = hypot(
        max(parts.roster.noise, parts.roster.burst), parts.settings.range_std / 2, rig.reach
    )
    ranges = snapshot(group.links, stamp, rig, parts.side, at.dimensions, std, corrected, usual)
    return ranges._replace(place_costs=lambda positions: place_costs(parts, positions))


def at_start(
    parts: Parts, bank: Hypotheses, moment: Moment, group: Group, fix: Array
) -> Hypotheses:
    """Every kind of radio at each of the best few places."""
    places, ranges = [fix], latest_ranges(parts, bank, moment.stamp, group)
    for _ in range(FIRST_PLACES - 1):
        places += _another_place(parts, ranges, np.array(places), 0.0)
    tracks = best_of_each_radio(bank)
    born = _born(
        parts,
        bank,
        np.tile(tracks, len(places)),
        np.repeat(places, len(tracks), axis=0),
        FIX_STD + APART * parts.roster.noise,
    )
    born.redraw(parts.at.velocity, 0.0, START_SPEED_STD)
    born.redraw(parts.at.heading, 0.0, UNKNOWN_HEADING_STD)
    return _hear(parts, born, moment, group)


def at_guess(
    parts: Parts,
    bank: Hypotheses,
    moment: Moment,
    group: Group,
    guess: InitialPose | InitialPose3D,
    then: OdometrySample | None,
) -> Hypotheses:
    """Every kind of radio at an initial pose, which was given when the odometry said `then`."""
    at, dynamics, now = parts.at, parts.dynamics, moment.odometry
    tag, heading = (
        complex(guess.x, guess.y) + dynamics.rig.mount * rect(1.0, guess.yaw),
        rect(1.0, guess.yaw),
    )
    if now:
        then = then if then and then.run == now.run else now
        heading *= rect(1.0, -then.pose.yaw)
        tag += heading * (dynamics.tag_at(now) - dynamics.tag_at(then))
    place = tag.real, tag.imag, getattr(guess, "z", 0.0) + dynamics.rig.reference[2]
    tracks = best_of_each_radio(bank)
    stds = np.maximum(guess.position_std, LEAST_GUESS_STDS[: at.dimensions])
    born = _born(parts, bank, tracks, np.tile(place[: at.dimensions], (len(tracks), 1)), stds)
    born.log_weight += GUESS_ODDS
    born.redraw(at.heading, np.array((heading.real, heading.imag)), LEAST_GUESS_YAW_STD / 2)
    dynamics.veer(born, np.full(len(born.mean), max(guess.yaw_std, LEAST_GUESS_YAW_STD)))
    return _hear(parts, born, moment, group)


def elsewhere(parts: Parts, bank: Hypotheses, moment: Moment, group: Group) -> list[Hypotheses]:
    """The likeliest track again, at the best place where its kind of radio has none."""
    if not parts.settings.stages.recovery:
        return []
    at, best, leaders = parts.at, bank.best, bank.leaders()
    own = leaders[bank.radio[leaders] == bank.radio[best]]
    covariance = stacked.definite(stacked.covariance(bank.rows[[best], :, at.position]))[0]
    usual = bank.blocked_share(best)
    ranges = latest_ranges(parts, bank, moment.stamp, group, usual)
    # The filter's linearization reaches no farther than this, however wide its belief.
    widest = WIDEST_ARC * np.abs(ranges.ranges).min()
    reach = covariance * min(widest**2 / np.trace(covariance), 1.0)
    odds = _relocation_odds(parts, bank, group)
    born = []
    for place in _another_place(parts, ranges, bank.mean[own, at.position], reach):
        new = _born(
            parts,
            bank,
            np.array([best // bank.by_track.shape[1]]),
            place[None],
            FIX_STD + APART * parts.roster.noise,
        )
        # A place that the track finds possible, such as across a line of anchors, is likelier.
        offset = place - bank.mean[best, at.position]
        nearness = -offset.dot(np.linalg.solve(covariance + bank.spread[best], offset)) / APART**2
        new.log_weight[:] = np.logaddexp(odds, nearness)
        # The heading was found along the old place's track, or the robot has been carried.
        parts.dynamics.veer(new, turn_when_carried(np.full(len(new.mean), hypot(*offset))))
        born.append(_hear(parts, new, moment, group))
    return born


def _relocation_odds(parts: Parts, bank: Hypotheses, group: Group) -> float:
    """In nats, that the tag is not where the likeliest track has it."""
    best, index = bank.best, group.index
    sound = {group.links[k].anchor for k in np.flatnonzero(bank.paths[best, index, WILD] < EVEN)}
    if len(sound) <= parts.at.dimensions:  # so nothing confirms the track's place
        return 0.0
    # A jump of the tag explains the ranges' jumps, for which the old track has paid one by one.
    hazard = bank.paths[best, index].dot(PATH.steps_per_second).min() + bank.crossings[best]
    jumps = bank.is_upset(best, index) * bank.upset[best, index].sum()
    return min(RELOCATION_ODDS - jumps * log(min(hazard, 1.0)), 0.0)


def other_radios(parts: Parts, bank: Hypotheses, moment: Moment, group: Group) -> list[Hypotheses]:
    """No kind of radio is ever ruled out: one that has been refuted starts again."""
    totals, tracks = bank.track_weights(), best_of_each_radio(bank)
    evidence = totals[tracks] - totals.max() - np.log(parts.radios.weight)
    refuted = np.flatnonzero(evidence < REFUTED)
    if not len(refuted):
        return []
    leader = totals.argmax()
    place = bank.mean[bank.best, parts.at.position]
    born = _born(
        parts, bank, np.full(len(refuted), leader), np.tile(place, (len(refuted), 1)), FIX_STD
    )
    born.radio = refuted.repeat(bank.by_track.shape[1])
    renew_radio(parts, born)
    born.log_weight += NEW_RADIO_ODDS
    return [_hear(parts, born, moment, group)]


def _another_place(
    parts: Parts, ranges: Snapshot, known: Array, covariance: Array | float
) -> list[Array]:
    """The best candidate of a fix that is apart from all the `known` positions, if there is one."""
    found = candidates(ranges)
    if found is None:
        return []
    positions = parts.side.folded(found.positions, known[0, -1])
    offsets = positions[:, None] - known
    blur = np.eye(known.shape[1]) * (2 * ranges.stds.min()) ** 2
    is_apart = (
        (offsets.dot(np.linalg.inv(covariance + blur)) * offsets).sum(axis=2) > APART**2
    ).all(axis=1)
    # On a line of anchors the ranges have no slope across it, and a track would never leave it.
    directions = sight_from(positions, ranges.anchors)[1][..., :2]
    is_apart &= np.linalg.svd(directions, compute_uv=False)[:, -1] > LEAST_SLOPE
    return list(positions[is_apart][found.costs[is_apart].argsort()[:1]])


def _born(
    parts: Parts, bank: Hypotheses, tracks: Index, places: Array, std: Array | float
) -> Hypotheses:
    """Copies of some tracks, each with a new position."""
    at, totals = parts.at, bank.track_weights()
    born = bank.take(bank.leaders()[tracks].repeat(bank.by_track.shape[1]))
    born.log_weight = for_modes(totals[tracks] - totals.max())
    born.redraw(at.position, for_modes(places), std)
    born.redraw(at.velocity, born.mean[:, at.velocity], START_SPEED_STD / 2)
    born.sites = np.log((np.exp(born.sites) + SITE_PRIOR) / 2)
    born.way[:] = born.travel[:] = born.correction[:] = 0.0
    return born


def _hear(parts: Parts, born: Hypotheses, moment: Moment, group: Group) -> Hypotheses:
    """Newborns take each link's latest credible range, with a bias that may be anything."""
    at = parts.at
    odds = born.by_track + np.log(parts.dynamics.mode_priors(moment))
    born.forget_links(at, np.arange(born.link_count))
    readings = [link.credible() for link in group.links]
    factors = np.tile(parts.settings.range_std * np.eye(at.dimensions), (len(born.mean), 1, 1))
    nearest = min(each.range for each in readings)
    place_sigma_points(born, parts.csrukf.sigma, born.mean[:, at.position], factors, nearest)
    misses = [each.range for each in readings] - forecast(
        parts, born, born.mean, moment, group, 0.0
    ).ranges
    born.mean[:, group.biases] = born.prior_mean[:, group.index] = np.clip(
        misses, -LARGEST_STEP, LARGEST_STEP
    )
    ranging.update(parts, born, moment, group, readings, learns=False)
    born.log_weight = odds.ravel()
    return born
