"""Reads slips, relocations and lost headings off the weights. It steers nothing."""

from math import dist

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.models.state import vector
from csrukf_ros.tracking.tally import Tally

LEAST_RELOCATION = 1.0  # m
SURE = 0.9


class Incidents:
    def __init__(self, notes: Tally) -> None:
        self._notes, self._holding = notes, {"turned"}

    def watch(self, parts: Parts, bank: Hypotheses, moment: Moment, before: Array | None) -> None:
        """After a revision. `before` is where another track led until then, if one did."""
        shares = weights.shares(bank.log_weight)
        slip = moment.is_driven * (1 - shares.dot(parts.dynamics.modes(bank).grip))
        self._note("slipped", slip, "the tag did not move as the odometry said")
        unknown = 2 * (1 - abs(shares.dot(vector(bank.mean, parts.at.heading))))
        self._note("turned", unknown, "the robot was carried, or goes another way than it faced")
        jump = 0.0 if before is None else dist(before, bank.mean[bank.best, parts.at.position])
        if jump > LEAST_RELOCATION:
            self._notes.add("relocated", f"the ranges fit better {jump:.1f} m away")

    def _note(self, cause: str, chance: float, explanation: str) -> None:
        """Once, from when it is sure to hold until it is sure not to."""
        if chance > SURE and cause not in self._holding:
            self._notes.add(cause, explanation)
            self._holding.add(cause)
        elif chance < 1 - SURE:
            self._holding.discard(cause)
