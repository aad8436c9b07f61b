"""Weighs each link's bias against the site's priors, and enforces the blocked links' bounds."""

from math import dist, hypot, sqrt

import numpy as np

from csrukf_ros.filtering import mixture
from csrukf_ros.filtering.csrukf import Belief, Csrukf
from csrukf_ros.filtering.discs import bound
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.estimation.atlas import Atlas
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.estimation.tracked_link import TrackedLink
from csrukf_ros.tracking.models.lasting import PLACE_LENGTH
from csrukf_ros.tracking.models.ranges import surrounded
from csrukf_ros.tracking.models.site import (
    BLOCKED,
    CLEAR,
    SURVEYED,
    WILD,
    Hint,
    Site,
    held_prior,
    reported_odds,
    with_survey,
)
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.settings import Settings

# A steady bias may pass to its anchor's offset, by this many times itself in one place. A smaller
# one than this many metres is what any clear link has.
TRANSFER, LEAST_TRANSFER = 1.5, 0.07
# How large a blocked link's bias seems depends on the position, which it must not then confirm.
# So its prior is counted with this share of the site's own sizes.
OPEN_MIND = 0.6
SURVEYED_CLEAR = 0.15  # m of bias, under which a surveyed link counts as clear
# Blocked links' usual bias is only roughly known, so what they say of the common offset must not
# add up without end. In each place this many metres may pass between the two.
OFFSET_DOUBT = 0.12


class Reviser:
    def __init__(self, at: Layout, settings: Settings, atlas: Atlas) -> None:
        self._at, self.site, self.atlas = at, Site(), atlas
        terms = {"scale": at.scale, "offset": at.offset, "delay": at.delay}
        self._held = {
            entry: held_prior(name, at.stds[entry])
            for name, entry in terms.items()
            if settings.stages.calibration
        }

    def count_travel(self, belief: Posterior, links: list[TrackedLink], share: float) -> Posterior:
        """The tag has left `share` of a place behind, and with it that much of each prior."""
        owed = [each for each in links if each.prior]
        if not (owed and share > 1e-6):
            return belief
        for each in links:
            each.uncounted = min(each.uncounted + share, 1.0)
        means, stds = np.array([each.prior for each in owed]).T
        entries = [self._at.bias_of(each.slot) for each in owed]
        belief = belief.counted(entries, means, stds / sqrt(share))
        if not self._held:
            return belief
        doubt, noise = OFFSET_DOUBT * self.site.here.blocked_share, 0.0 * belief.mean[None]
        noise[0, self._at.offset], noise[0, self._at.biases] = doubt, -doubt
        return belief.widened(sqrt(share) * noise)

    def free_offsets(
        self, belief: Posterior, links: list[TrackedLink], directions: Array, share: float
    ) -> Posterior:
        """Let biases that have stayed the same over metres become their anchors' offsets."""
        at = self._at
        steady = [each for each in links if each.lasting.may_be_offset and each.link.label <= 0.0]
        squares = np.array([each.lasting.bias**2 for each in steady])
        if not (steady and self._held and 2 * squares.max() > LEAST_TRANSFER**2):
            return belief
        share *= surrounded(directions)
        stds = TRANSFER * np.sqrt(
            share * np.maximum(squares + squares.mean() - LEAST_TRANSFER**2, 0)
        )
        noise = np.zeros((len(steady) + at.dimensions, len(belief.mean)))
        for row, each, std in zip(noise, steady, stds, strict=False):
            row[at.offset_of(each.slot)], row[at.bias_of(each.slot)] = std, -std
        # The position was found with those offsets held, and is as much in doubt.
        moved = sqrt(stds.dot(stds) / len(links))
        shifts = noise[len(steady) :]
        shifts[:, at.position], shifts[:, at.offsets] = (
            moved * np.eye(at.dimensions),
            -moved * directions.T,
        )
        return belief.widened(noise)

    def apply_priors(
        self, belief: Posterior, links: list[TrackedLink], share: float, settings: Settings
    ) -> Posterior:
        """Publish the cavity times every prior, and judge each link by the result."""
        at, stages, site = self._at, settings.stages, self.site
        links = sorted(links, key=lambda each: each.lasting.blocked)  # the sharpest priors first
        # Without odometry nothing is ever learnt of the delay.
        held = [
            entry for entry in self._held if entry != at.delay or abs(belief.mean[entry]) > 1e-9
        ]
        usual, priors = max(sum(each.link.range for each in links) / len(links), 0.1), []
        hints, walled = self._hints(belief, links, settings), site.here.blocked_share
        for each, hint in zip(links, hints, strict=True):
            odds = reported_odds(each.link, stages) + each.lasting.wall_odds + hint.odds
            person = each.lasting.person if stages.identification else 0.0
            bias = belief.mean.item(at.bias_of(each.slot))
            prior = site.link_prior(odds, person, each.link.range / usual, bias)
            priors.append(with_survey(prior, hint) if self.atlas.links else prior)
        entries = [*held, *(at.bias_of(each.slot) for each in links)]
        estimate, covariance, shares = mixture.multiply(
            *belief.cavity(entries),
            [*(self._held[entry] for entry in held), *priors],
            site.log_weights,
            belief.regression(entries, at.position),
        )
        site.learn(shares[0].sum(axis=1), share)
        by_link = np.array(shares[len(held) :])
        if settings.stages.identification and not self.atlas.is_empty:
            states, travel = by_link.sum(axis=1), share * PLACE_LENGTH
            surveyed = states[:, SURVEYED].sum(axis=1)
            self.atlas.learn(hints, states[:, CLEAR], surveyed, walled, travel)
        self._judge(links, priors, by_link, estimate[len(held) :], settings)
        return belief.revised(entries, estimate, covariance)

    def project(
        self,
        belief: Posterior,
        links: list[TrackedLink],
        csrukf: Csrukf,
        noise: float,
        settings: Settings,
    ) -> Posterior:
        """Move the sigma points into the blocked links' discs: no wall makes a range shorter."""
        at, mean, discs = self._at, belief.mean.tolist(), []
        position = [*mean[at.position], 0.0][:3]
        margin = settings.epsilon * hypot(noise, self.site.here.clear_std)
        for each in links:
            each.radius = 0.0
            if each.verdict is Verdict.NLOS:
                # The range as the filter has it, which is free of noise and of offsets.
                length = dist(position, each.anchor) + mean[at.bias_of(each.slot)]
                disc = bound(each.anchor, length + margin, at.dimensions)
                each.radius = disc[-1]
                discs += [disc] if each.radius else []
        if not (discs and settings.stages.projection):
            return belief
        before = Belief(belief.mean[at.position], belief.triangle(at.position))
        after = csrukf.constrain(before, discs)
        return belief if after is before else belief.constrained(at.position, before, after)

    def _hints(self, belief: Posterior, links: list[TrackedLink], settings: Settings) -> list[Hint]:
        if self.atlas.is_empty or not settings.stages.identification:
            return [Hint()] * len(links)
        position = self._at.position
        usual = self.site.here.blocked_share
        return self.atlas.hints(
            links, belief.mean[position], belief.triangle(position), usual, settings
        )

    def _judge(
        self,
        links: list[TrackedLink],
        priors: list[mixture.Prior],
        shares: Array,
        biases: Array,
        settings: Settings,
    ) -> None:
        """`shares` are by link, kind of site and state."""
        states = shares.sum(axis=1)
        blocked = shares[:, :, BLOCKED]
        usual = blocked.sum(axis=2, keepdims=True) * self.site.shapes[:, BLOCKED]
        blocked += OPEN_MIND * (usual - blocked)
        _, means, variances = np.array(priors).swapaxes(0, 1)
        centres = (shares * means).sum(axis=(1, 2))
        spreads = np.sqrt((shares * (variances + means * means)).sum(axis=(1, 2)) - centres**2)
        clears = states[:, CLEAR] + states[:, SURVEYED].sum(axis=1) * (biases < SURVEYED_CLEAR)
        table = np.array([centres, spreads, biases, clears, states[:, WILD]])
        for each, (centre, spread, bias, clear, wild) in zip(links, table.T.tolist(), strict=True):
            each.prior, each.lasting.bias = (centre, spread), bias
            each.lasting.blocked = min(max(1 - clear, 0.0), 1.0)
            if not settings.stages.identification:
                each.verdict = Verdict(reported_odds(each.link, settings.stages) > 0)
            elif wild > 0.5 and bias < 0.0:
                each.verdict = Verdict.SHORT
            else:
                each.verdict = Verdict(clear < 0.5 or each.is_spiky)
