"""The links heard lately, and what they say together."""

from heapq import nsmallest
from math import hypot, inf, sqrt

import numpy as np

from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.fix import MAX_LINKS, Snapshot
from csrukf_ros.tracking.link import BLOCKED_PRIOR, Link
from csrukf_ros.tracking.screening import Observation
from csrukf_ros.tracking.settings import Settings

FORGET_AFTER = 20 * SECOND
UNKNOWN_SPEED = 0.3  # m/s by which an older range may have gone stale
MIN_NOISE = 0.15  # share of range_std
LASTING_RANGE = (0.2, 0.7)  # shares of range_std that a LOS range may stay off by
LASTING_ALLOWED = 0.4  # the share that identification allows for
LASTING_RATE = 0.02


class LinkTable:
    """Only links that are heard are kept, so no cost grows with the anchors configured."""

    def __init__(self, range_std: float) -> None:
        self._links: dict[str, Link] = {}
        self.noise = range_std  # the white noise of a LOS range
        self.lasting = LASTING_ALLOWED * range_std  # its error that does not average out

    def hear(self, stamp: int, observations: list[Observation]) -> list[Link]:
        heard = []
        for anchor, length, label, _, _ in observations:
            link = self._links.get(anchor.name)
            if link is None:
                link = self._links[anchor.name] = Link(anchor, stamp, self.noise)
            link.hear(stamp, length, label)
            heard.append(link)
        return heard

    def recent(self, stamp: int) -> list[Link]:
        for name in [n for n, link in self._links.items() if stamp - link.stamp > FORGET_AFTER]:
            del self._links[name]
        return [link for link in self._links.values() if link.is_recent(stamp)]

    def forget_verdicts(self) -> None:
        """They were made from a position that has been given up."""
        for link in self._links.values():
            link.blocked, link.excess, link.swing, link.age = BLOCKED_PRIOR, 0.0, 0.0, 0
            link.residual, link.verdict, link.frozen_from = 0.0, Verdict.LOS, None

    def learn_noise(self, links: list[Link], settings: Settings) -> None:
        """Average the quietest links: the others are jittery because they are blocked."""
        jitters = [link.noise for link in links if link.label < 0.1 and link.noise < inf]
        if not settings.stages.noise:
            self.noise = settings.range_std
        elif jitters:
            # With links to spare, those that people passed lately can be left out too.
            ceiling = (1.3 if len(jitters) > 4 else 2.5) * min(jitters)
            quiet = [jitter for jitter in jitters if jitter <= ceiling]
            self.noise = max(sum(quiet) / len(quiet), MIN_NOISE * settings.range_std)

    def learn_lasting(self, clear: list[Link], settings: Settings) -> None:
        """Residuals that keep their sign from range to range show the error that lasts."""
        if len(clear) < 3 or not settings.stages.noise:
            return
        # The position absorbs two of the links' errors, which the residuals then lack.
        seen = sum(link.persistence for link in clear) / (len(clear) - 2)
        variance = self.lasting**2 + LASTING_RATE * (seen - self.lasting**2)
        low, high = (share * settings.range_std for share in LASTING_RANGE)
        self.lasting = min(sqrt(max(variance, low * low)), high)

    def los_std(self, settings: Settings) -> float:
        """How far off a LOS range may be, noise and lasting error together."""
        return hypot(self.noise, LASTING_ALLOWED * settings.range_std)


def snapshot(
    links: list[Link],
    stamp: int,
    height: float,
    std: float,
    velocity: tuple[float, float] = (0.0, 0.0),
) -> Snapshot | None:
    """The best few links' latest ranges, as if all had been taken at `stamp`."""
    usable = [link for link in links if link.verdict is not Verdict.FROZEN]
    if len(usable) > MAX_LINKS:
        usable = nsmallest(MAX_LINKS, usable, key=lambda link: (link.label > 0.1, link.range))
    if not usable:
        return None
    vx, vy = velocity
    staling = UNKNOWN_SPEED + 0.2 * hypot(vx, vy)
    rows = []
    for link in usable:
        x, y, z, _ = link.anchor
        age = (stamp - link.stamp) / SECOND
        lean = 1.0 if link.is_erratic(std) else max(-1.0, min(1.0, 2 * link.label))
        blocked = BLOCKED_PRIOR + lean * (0.78 if lean > 0 else 0.15)
        spread = sqrt(std * std + (staling * age) ** 2)
        rows.append((x + vx * age, y + vy * age, z - height, link.range, spread, blocked))
    table = np.array(rows)
    return Snapshot(table[:, :3], table[:, 3], table[:, 4], table[:, 5])
