"""The links' latest ranges as one set, from which a position can be fixed."""

from collections.abc import Callable, Mapping
from heapq import nsmallest
from math import hypot, sqrt

import numpy as np

from csrukf_ros.tracking.estimation.fix import MAX_LINKS, Snapshot
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.rig import Place
from csrukf_ros.tracking.models.site import Hint

BLOCKED_PRIOR = 0.2
UNKNOWN_SPEED = 0.3  # m/s by which an older range may have gone stale


def snapshot(
    links: list[Link],
    stamp: int,
    as_seen: Callable[[Link], Place],
    std: float,
    velocity: tuple[float, float] = (0.0, 0.0),
    corrected: Callable[[Link], float] = lambda link: link.range,
    usual: float = BLOCKED_PRIOR,
    hints: Mapping[str, Hint] | None = None,
) -> Snapshot | None:
    """The best few links' latest ranges, as if all had been taken at `stamp`."""
    # One for each anchor: another tag's is nearly the same measurement.
    latest = sorted((link for link in links if not link.frozen), key=lambda link: link.stamp)
    kept = set({link.anchor.name: link for link in latest}.values())
    usable = [link for link in links if link in kept]
    if len(usable) > MAX_LINKS:
        usable = nsmallest(MAX_LINKS, usable, key=lambda link: (link.label > 0.1, link.range))
    if not usable:
        return None
    vx, vy = velocity
    staling = UNKNOWN_SPEED + 0.2 * hypot(vx, vy)
    rows = []
    for link in usable:
        x, y, z = as_seen(link)
        age = (stamp - link.stamp) / SECOND
        said = 1.0 if link.is_erratic(std) else max(-1.0, min(1.0, 2 * link.label))
        blocked = usual + said * (0.98 - usual if said > 0 else usual - 0.05)
        spread = sqrt(std * std + (staling * age) ** 2)
        rows.append((x + vx * age, y + vy * age, z, corrected(link), spread, blocked))
    table = np.array(rows)
    surveyed = np.array([hints.get(k.name, Hint())[1:] for k in usable]) if hints else None
    return Snapshot(table[:, :3], table[:, 3], table[:, 4], table[:, 5], surveyed=surveyed)
