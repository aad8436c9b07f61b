"""The links' latest ranges as one set, from which a position can be fixed."""

from collections.abc import Callable
from heapq import nsmallest
from math import hypot

import numpy as np

from csrukf_ros.tracking.estimation.fix import MAX_LINKS, Snapshot
from csrukf_ros.tracking.estimation.side import Side
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.rig import Rig

BLOCKED_PRIOR = 0.2
UNKNOWN_SPEED = 0.3  # m/s by which an older range may have gone stale


def snapshot(
    links: list[Link],
    stamp: int,
    rig: Rig,
    side: Side,
    dimensions: int,
    std: float,
    corrected: Callable[[Link], float] = lambda link: link.range,
    usual: float = BLOCKED_PRIOR,
) -> Snapshot:
    """The best few links' latest ranges, as if all had been taken at `stamp`."""
    # One for each anchor: another tag's is nearly the same measurement.
    kept = {link.anchor.name: link for link in sorted(links, key=lambda link: link.stamp)}
    usable = [link for link in links if kept[link.anchor.name] is link]
    if len(usable) > MAX_LINKS:
        usable = nsmallest(MAX_LINKS, usable, key=lambda link: (link.label > 0.1, link.range))
    rows = []
    for link in usable:
        said = max(-1.0, min(1.0, 2 * link.label))
        blocked = usual + said * (0.98 - usual if said > 0 else usual - 0.05)
        spread = hypot(std, UNKNOWN_SPEED * (stamp - link.stamp) / SECOND)
        anchor = rig.level_with(link.anchor[:3], link.tag, dimensions)
        rows.append((*anchor, corrected(link), spread, blocked))
    table = np.array(rows)
    if dimensions == 3:
        side.look_at(table[:, 2].tolist())
    ranges = Snapshot(table[:, :3], *table.T[3:])
    return ranges._replace(dimensions=dimensions, place_costs=side.costs)
