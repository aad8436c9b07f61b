"""The links in the state, and the filter's update with their ranges."""

from math import hypot, sqrt

import numpy as np

from csrukf_ros.filtering.sigma_points import SigmaPoints
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimate import LinkReport
from csrukf_ros.tracking.estimation.dynamics import Arm, Dynamics, Lag, Moment
from csrukf_ros.tracking.estimation.posterior import Posterior
from csrukf_ros.tracking.estimation.slopes import Slopes
from csrukf_ros.tracking.estimation.tracked_link import Conditions, TrackedLink, Weighed
from csrukf_ros.tracking.models import lasting
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.ranges import sight_from, surrounded
from csrukf_ros.tracking.models.state import Layout

MOST_TRACKED = 12  # links, and twice that with several tags; the nearest are kept
NEARER = 0.8  # the share of a tracked link's range under which another takes its place

Offsets = dict[str, tuple[float, float]]  # each link's own, and its standard deviation


class Ranging:
    """`offsets` outlives the links' slots, for when they return."""

    def __init__(self, at: Layout, offsets: Offsets) -> None:
        self._at, self._offsets = at, offsets
        self.links: list[TrackedLink] = []  # by slot
        self.by_name: dict[str, TrackedLink] = {}
        self.slopes = Slopes(at)

    def admit(self, belief: Posterior, heard: list[Link], conditions: Conditions) -> Posterior:
        """Give new links a slot. With none free, they take that of a silent or farther link."""
        for link in sorted(heard, key=lambda each: each.range):
            name = link.name
            slot = None if name in self.by_name else self._slot_for(link)
            if slot is None:
                continue
            if slot == len(self.links):
                belief = belief.extended(2)
            else:
                self.remember_offsets(belief)
                del self.by_name[self.links[slot].link.name]
            self.by_name[name] = TrackedLink(link, slot, conditions, self._at.antenna)
            self.links[slot : slot + 1] = [self.by_name[name]]
            offset, std = self._offsets.get(name, (0.0, self._at.anchor_offset_std))
            own = slice(self._at.offset_of(slot), self._at.bias_of(slot) + 1)
            rows = np.diag([std, lasting.UNKNOWN_BIAS_STD])
            belief = belief.renewed(own, np.array([offset, 0.0]), rows)
            if self._at.tag_offsets and name not in self._offsets:
                belief = self._share_offset(belief, self.by_name[name], heard)
            self.slopes.forget()
        return belief

    def has_room_for(self, heard: list[Link]) -> bool:
        strangers = (link for link in heard if link.name not in self.by_name)
        return any(self._slot_for(link) is not None for link in strangers)

    def remember_offsets(self, belief: Posterior) -> None:
        entries = [self._at.offset_of(each.slot) for each in self.links]
        stds = np.linalg.norm(belief.factor(entries), axis=0).tolist()
        for each, mean, std in zip(self.links, belief.mean[entries].tolist(), stds, strict=True):
            self._offsets[each.link.name] = mean, std

    def place(self, moment: Moment, dynamics: Dynamics) -> None:
        for each in self.links:
            each.anchor = dynamics.as_seen(moment, each.link)

    def relinearize(self, moment: Moment, before: Array, sigma: SigmaPoints) -> Posterior:
        anchors, tags = zip(*((each.anchor, each.link.tag) for each in self.links), strict=True)
        return self.slopes.retake(moment, before, sigma, np.array(anchors), tags)

    def update(
        self,
        moment: Moment,
        heard: list[tuple[Link, float]],
        lag: Lag,
        arm: Arm,
        conditions: Conditions,
    ) -> tuple[Posterior, list[LinkReport]]:
        """`heard` has one tag's tracked links, each with the driver's deviation or zero."""
        at, belief = self._at, moment.belief
        tracked = [self.by_name[link.name] for link, _ in heard]
        slopes = self.slopes.at(moment)[[each.slot for each in tracked]]
        if lag.by_delay:
            slopes[:, at.delay] = slopes[:, at.plane].dot((lag.by_delay.real, lag.by_delay.imag))
        if arm.local:
            along, across = arm.local.real, arm.local.imag
            slopes[:, at.heading] = slopes[:, at.plane].dot(((along, -across), (across, along)))
        if lag.by_velocity:
            slopes[:, at.velocity] = lag.by_velocity * slopes[:, at.position]
        deviations = belief.rows.dot(slopes.T)
        variances = np.einsum("ij,ij->j", deviations, deviations).tolist()
        shifts, mean, bends = (
            slopes.dot(belief.shift).tolist(),
            belief.mean.tolist(),
            self.slopes.bends,
        )
        place = complex(mean[0], mean[1]) + lag.back + arm.local * complex(*mean[at.heading])
        x, y, height = place.real, place.imag, arm.rise
        if at.dimensions == 3:
            height += mean[2] + lag.by_velocity * mean[at.velocity.stop - 1]
        scale, offset = 1 + mean[at.scale], mean[at.offset]
        offset += mean[at.tag_offsets[heard[0][0].tag]] if at.tag_offsets else 0.0
        wander, weighed = np.zeros((len(heard), len(mean))), []
        for row, (each, (link, std)) in enumerate(zip(tracked, heard, strict=True)):
            each.link, entry = link, at.bias_of(each.slot)
            ax, ay, az, _ = link.anchor
            distance = hypot(x - ax, y - ay, height - az) + bends[each.slot]
            residual = link.range - scale * distance - offset - mean[entry - 1]
            weighed.append(
                each.weigh(residual, mean[entry], shifts[row], variances[row], std, conditions)
            )
            wander[row, entry] = weighed[row].wander
        reports, innovations, stds, _, steps, shortfalls = zip(*weighed, strict=True)
        if any(steps):
            belief = self._begin_steps(belief, tracked, weighed)
        if any(shortfalls) and sum(not each.is_spiky for each in self.links) < 3:
            # With no steady links to confirm it, the position is likelier wrong than the ranges.
            belief = belief.widened(np.eye(at.dimensions, len(mean)) * max(shortfalls) / 2)
        return belief.widened(wander).updated(slopes, np.array(innovations), np.array(stds)), [
            *reports
        ]

    def _share_offset(self, belief: Posterior, new: TrackedLink, heard: list[Link]) -> Posterior:
        """Most of a link's offset is its anchor's, and so the same for every tag."""
        at, entry = self._at, self._at.offset_of(new.slot)
        others = [
            each for each in self.links if each is not new and each.link.anchor == new.link.anchor
        ]
        if not others:
            anchors = np.array([link.anchor[:3] for link in heard + [k.link for k in self.links]])
            std = at.shared_offset_std * surrounded(
                sight_from(belief.mean[at.position], anchors)[1]
            )
            return belief.widened(std * np.eye(1, len(belief.mean), entry))
        source = at.offset_of(others[0].slot)
        return belief.redefined(
            slice(entry, entry + 1), belief.mean[[source]], np.eye(len(belief.mean), 1, -source)
        )

    def _slot_for(self, link: Link) -> int | None:
        if len(self.links) < MOST_TRACKED * (2 if self._at.tag_offsets else 1):
            return len(self.links)
        last = min(self.links, key=lambda each: (each.link.is_recent(link.stamp), -each.link.range))
        is_better = not last.link.is_recent(link.stamp) or link.range < NEARER * last.link.range
        return last.slot if is_better else None

    def _begin_steps(
        self, belief: Posterior, tracked: list[TrackedLink], weighed: list[Weighed]
    ) -> Posterior:
        """The old biases are gone, so what their priors said must be counted now."""
        mean, entries, priors = belief.mean.copy(), [], []
        for each, weight in zip(tracked, weighed, strict=True):
            if weight.step:
                mean[self._at.bias_of(each.slot)] += weight.step
                if each.prior and each.uncounted > 0.01 and each.is_established:
                    entries.append(self._at.bias_of(each.slot))
                    priors.append((each.prior[0], each.prior[1] / sqrt(each.uncounted)))
                each.prior, each.uncounted = None, 0.0
        return (belief.counted(entries, *np.array(priors).T) if entries else belief)._replace(
            mean=mean
        )
