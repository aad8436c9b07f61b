"""Reads slips, relocations and lost headings off the weights. It steers nothing."""

from math import dist

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.belief.layout import Layout, vector
from csrukf_ros.tracking.motion.moment import Moment
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses

LEAST_RELOCATION = 1.0  # m
LOST_HEADING = 0.5  # the length of its mean
SURE = 0.9


class Incidents:
    def __init__(self, notes: Tally) -> None:
        self._notes = notes
        self._holding = {"turned"}  # that the heading is unknown at the start is no incident

    def watch(
        self,
        hypotheses: Hypotheses,
        layout: Layout,
        grip: Array,
        moment: Moment,
        before: Array | None,
    ) -> None:
        """After a revision. `before` is where another track led until then, if one did."""
        mean, shares = hypotheses.bank.mean, hypotheses.scores.shares()
        slip = 1 - (shares * grip).sum() if moment.is_driven else 0.0
        self._note("slipped", slip, "the tag did not move as the odometry said")
        length = abs((shares * vector(mean, layout.heading)).sum())  # 1 if the heading is known
        unknown = (1 - length) / (1 - LOST_HEADING)
        self._note("turned", unknown, "the robot was carried, or goes another way than it faced")
        if before is not None:
            jump = dist(before, mean[hypotheses.scores.best][layout.position])
            if jump > LEAST_RELOCATION:
                self._notes.add("relocated", f"the ranges fit better {jump:.1f} m away")

    def _note(self, cause: str, chance: float, explanation: str) -> None:
        """Once, from when it is sure to hold until it is sure not to."""
        if chance > SURE and cause not in self._holding:
            self._notes.add(cause, explanation)
            self._holding.add(cause)
        elif chance < 1 - SURE:
            self._holding.discard(cause)
