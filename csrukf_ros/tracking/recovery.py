"""Notices when recent ranges fit somewhere else much better than where the filter is."""

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.fix import Fix, Snapshot, cost_at, least_cost, solve

CHANCE_GAIN = 2.5  # nats that a wrong place may gain by luck at each check
EVIDENCE_TO_MOVE = 9.0  # nats
MAX_GAIN = 6.0  # so that no single check decides
WEAK_GAIN, VOUCHED_GAIN = 2.0, 1.9
MIN_SEPARATION = 3.0  # standard deviations


class Recovery:
    """A cumulative sum of the rival position's advantage."""

    def __init__(self, start: Fix | None) -> None:
        # The spread of the positions that fitted as well at the start, until ranges rule them out.
        self.scatter = start.scatter - start.covariance if start and start.ambiguous else None
        self.evidence = 0.0
        self._rival: Array | None = None

    def suspect(self) -> None:
        """The track has not been confirmed by ranges yet, so one good fix may overrule it."""
        self.evidence, self._rival = EVIDENCE_TO_MOVE - 2.5, None

    def reassure(self) -> None:
        self.evidence, self.scatter = max(0.0, self.evidence - 3), None

    def check(
        self, position: Array, snapshot: Snapshot, reach: float, contradicted: bool, vouched: bool
    ) -> Fix | None:
        """The place to start again from, once there is one. A rival may move by `reach`.

        A track is `vouched` for by odometry while no range is too short for it. Passing people
        are then likelier than a jump, so the rival must last longer.
        """
        cost = cost_at(position, snapshot)
        if len(snapshot.ranges) < 3 or cost - least_cost(snapshot) < CHANCE_GAIN:
            self.reassure()
            return None
        fix = solve(snapshot, position)
        if self.scatter is not None:
            now = fix.scatter - fix.covariance
            self.scatter = (3 * self.scatter + now) / 4
        offset = fix.position - position
        apart = offset @ np.linalg.solve(fix.covariance, offset) > MIN_SEPARATION**2
        if self._rival is not None and not fix.ambiguous:
            allowed = reach + 3 * np.sqrt(np.trace(fix.covariance))
            if np.linalg.norm(fix.position - self._rival) > allowed:
                self.evidence = 0.0
        self._rival = fix.position
        most = VOUCHED_GAIN if vouched else MAX_GAIN
        gain = min(cost - fix.cost - CHANCE_GAIN, most) if apart else -1.0
        if fix.agreeing < 3:
            # Any two ranges agree somewhere. That counts only against an impossible position.
            gain = min(gain, WEAK_GAIN) if contradicted else -1.0
        self.evidence = max(0.0, self.evidence + gain)
        if self.evidence < EVIDENCE_TO_MOVE:
            return None
        self.evidence = 0.0
        return fix
