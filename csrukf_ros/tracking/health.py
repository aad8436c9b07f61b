"""Watches a tracker's estimates, and names the usual mistakes in plain words."""

from collections import Counter, deque
from heapq import nsmallest
from math import hypot

import numpy as np

from csrukf_ros.tracking import survey
from csrukf_ros.tracking.estimate import Estimate, LinkReport, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.fix import MAX_LINKS, Snapshot
from csrukf_ros.tracking.link import BLOCKED_PRIOR
from csrukf_ros.tracking.tracker import Tracker

SAMPLE_INTERVAL = SECOND // 4
SAMPLES_KEPT = 160
FRESH = SECOND // 2
SUSPECT_SHARE = 0.3  # of a link's verdicts that are not LOS
IN_A_LINE = 0.03  # the anchors' width over their length


class Monitor:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.latest: dict[str, tuple[int, LinkReport]] = {}  # by anchor, with the stamp
        self._samples: deque[list[tuple[int, LinkReport]]] = deque(maxlen=SAMPLES_KEPT)
        self._since_sample: dict[str, tuple[int, LinkReport]] = {}
        self._sampled = 0
        self.layout_findings = _layout_findings(tracker)

    def observe(self, estimate: Estimate) -> None:
        stamp = estimate.stamp
        for report in estimate.links:
            self.latest[report[0]] = self._since_sample[report[0]] = stamp, report
        if estimate.links and abs(stamp - self._sampled) >= SAMPLE_INTERVAL:
            self._sampled = stamp
            # Ranges that come one at a time may need the previous interval too.
            if len(self._since_sample) < 4 and self._samples:
                for each in self._samples[-1]:
                    self._since_sample.setdefault(each[1].anchor_id, each)
            heard, self._since_sample = self._since_sample.values(), {}
            self._samples.append([each for each in heard if abs(stamp - each[0]) <= FRESH])

    def link_summaries(self) -> dict[str, tuple[float, float]]:
        """Each lately heard anchor's share of NLOS verdicts, and its median residual."""
        reports: dict[str, list[LinkReport]] = {}
        for sample in self._samples:
            for _, report in sample:
                reports.setdefault(report.anchor_id, []).append(report)
        return {
            name: (
                sum(report.verdict is Verdict.NLOS for report in each) / len(each),
                sorted(report.residual for report in each)[len(each) // 2],
            )
            for name, each in reports.items()
        }

    def survey_findings(self) -> dict[str, str]:
        """Wrong units and wrong coordinates. This takes milliseconds: call it seldom."""
        heard = Counter(report.anchor_id for sample in self._samples for _, report in sample)
        # The paper preset doubts no link, so a large residual counts as a doubt too.
        large = 2 * max(self._tracker.settings.range_std, self._noise())
        doubted = Counter(
            report.anchor_id
            for sample in self._samples
            for _, report in sample
            if report.verdict or abs(report.residual) > large
        )
        suspects = [n for n, count in doubted.most_common(4) if count > SUSPECT_SHARE * heard[n]]
        kept = [sample for sample in self._samples if len(sample) >= 3]
        if not suspects or len(kept) < 3:
            return {}
        samples = [self._sample(sample) for sample in kept]
        if unit := survey.wrong_unit(samples):
            return {"unit": f"the ranges look like {unit}, not metres: set input.unit to {unit}"}
        if pairs := survey.swapped_anchors(samples, suspects):
            names = ", or else ".join(f"{first} and {second}" for first, second in pairs)
            return {"swapped": f"anchors {names} seem to be swapped: the ranges fit if they are"}
        if len(heard) == 4:
            suspects = list(heard)  # with one range to spare, the blame may have fallen elsewhere
        if misplaced := survey.misplaced_anchor(samples, suspects):
            name, at = misplaced
            why = "its ranges are too short for its coordinates"
            if at is not None:
                why = f"its ranges fit x {at[0]:.1f}, y {at[1]:.1f}"
            return {"misplaced": f"anchor {name} seems to be misplaced: {why}"}
        return {}

    def _noise(self) -> float:
        tracker = self._tracker
        return min(tracker.learnt.get("range_noise", 0.0), 10 * tracker.settings.range_std)

    def _sample(self, heard: list[tuple[int, LinkReport]]) -> survey.Sample:
        tracker = self._tracker
        std = max(tracker.settings.range_std, self._noise())
        newest, rows = max(stamp for stamp, _ in heard), []
        heard = nsmallest(MAX_LINKS, heard, key=lambda each: each[1].range)
        heard.sort(key=lambda each: each[1].anchor_id)
        for stamp, report in heard:
            x, y, z, _ = tracker.anchors.by_name[report.anchor_id]
            spread = hypot(std, 0.5 * (newest - stamp) / SECOND)
            rows.append((x, y, z - tracker.settings.tag_height, report.range, spread))
        table = np.array(rows)
        snapshot = Snapshot(
            table[:, :3], table[:, 3], table[:, 4], np.full(len(rows), BLOCKED_PRIOR)
        )
        return survey.Sample([report.anchor_id for _, report in heard], snapshot)


def _layout_findings(tracker: Tracker) -> dict[str, str]:
    positions = np.array([anchor[:2] for anchor in tracker.anchors.by_name.values()])
    if len(positions) >= 3:
        length, width = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
        if width > IN_A_LINE * length:
            return {}
    return {
        "in_a_line": "the anchors are in a line, so ranges fit both sides of it: "
        "move one off the line, or give an initial pose"
    }
