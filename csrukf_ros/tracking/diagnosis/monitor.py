"""Watches a tracker's estimates, and names the usual mistakes in plain words."""

from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from heapq import nsmallest
from math import hypot, inf
from statistics import fmean
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.tracking.diagnosis import explanations, imu_yaw, survey, units
from csrukf_ros.tracking.diagnosis.mirror import is_mirrored
from csrukf_ros.tracking.estimate import Estimate, LinkReport, Verdict, kinematics_of
from csrukf_ros.tracking.estimation.fix import MAX_LINKS, Snapshot
from csrukf_ros.tracking.estimation.snapshot import BLOCKED_PRIOR
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.settings import OFFSET_PREFIX
from csrukf_ros.tracking.tracker import Tracker

SAMPLE_INTERVAL = SECOND // 4
SAMPLES_KEPT = 160
FRESH = SECOND // 2
SUSPECT_SHARE = 0.3  # of a link's verdicts that are not LOS
LEVEL = 0.3  # m above or below the tag, within which an anchor's height may have been left out
REFUTED = 4.0  # nats
IN_A_LINE = 0.03  # the anchors' width over their length


class _Moment(NamedTuple):
    estimate: Estimate
    heard: list[tuple[int, LinkReport]]  # with their stamps


class Monitor:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.latest: dict[str, tuple[int, LinkReport]] = {}  # by anchor, with the stamp
        self._samples: deque[_Moment] = deque(maxlen=SAMPLES_KEPT)
        self._since_sample: dict[str, tuple[int, LinkReport]] = {}
        self._sampled = 0
        self.check_layout()

    def check_layout(self) -> None:
        self.layout_findings = _layout_findings(self._tracker)

    def observe(self, estimate: Estimate) -> None:
        stamp = estimate.stamp
        for report in estimate.links:
            self.latest[report[0]] = self._since_sample[report[0]] = stamp, report
        if estimate.links and abs(stamp - self._sampled) >= SAMPLE_INTERVAL:
            self._sampled = stamp
            # Ranges that come one at a time may need the previous interval too.
            if len(self._since_sample) < 4 and self._samples:
                for each in self._samples[-1].heard:
                    self._since_sample.setdefault(each[1].anchor_id, each)
            heard, self._since_sample = self._since_sample.values(), {}
            fresh = [each for each in heard if abs(stamp - each[0]) <= FRESH]
            self._samples.append(_Moment(estimate, fresh))

    def link_summaries(self) -> dict[str, tuple[float, float]]:
        """Each lately heard anchor's share of NLOS verdicts, and its median residual."""
        reports: dict[str, list[LinkReport]] = {}
        for sample in self._samples:
            for _, report in sample.heard:
                reports.setdefault(report.anchor_id, []).append(report)
        return {
            name: (
                sum(report.verdict is Verdict.NLOS for report in each) / len(each),
                sorted(report.residual for report in each)[len(each) // 2],
            )
            for name, each in reports.items()
        }

    def site_findings(self) -> dict[str, str]:
        """What is wrong with the IMU, the anchors' heights, the map or the survey."""
        atlas, findings = self._tracker.atlas, {}
        if fault := self._tracker.imu.checks.fault:
            findings["imu"] = f"{fault}, so it is not used"
        if self._tracker.is_side_in_doubt:
            findings["side"] = (
                "the anchors are level, and whether the robot is above or below is in doubt: "
                "give tag_height or an initial pose and stay on that side, or raise an anchor"
            )
        if atlas.foreign:
            findings["survey_anchors"] = (
                f"the survey belongs to other anchors: {', '.join(atlas.foreign[:8])} are not "
                "given, or not where they were surveyed, so their part of it is unused"
            )
        stale = sorted(name for name, own in atlas.link_trust.items() if own.past < -REFUTED)
        if atlas.survey_trust.past < -REFUTED or stale:
            which = "" if atlas.survey_trust.past < -REFUTED else f" for anchor {', '.join(stale)}"
            findings["survey_stale"] = (
                f"the survey is stale{which}: the ranges no longer have the biases that it holds, "
                "so it is set aside; run csrukf calibrate again"
            )
        return findings

    def survey_findings(self) -> dict[str, str]:
        """Wrong units, coordinates and signs. Among walls this takes some 0.2 s: call it seldom."""
        return self.survey_job()()

    def survey_job(self) -> Callable[[], dict[str, str]]:
        """`survey_findings` as of now, for another thread to work out while the tracker goes on."""
        estimates = [sample.estimate for sample in self._samples]
        moments = [each for each in self._samples if len(each.heard) >= 3]
        rig = self._tracker.rig
        has_other_heading = rig.reach or any(each.odometry for each in estimates)
        imu = self._tracker.imu if rig.has_imu and has_other_heading else None
        imu_turn = imu_yaw.turned_by(estimates, imu) if imu else None
        return partial(self._survey, estimates, moments, self._tracker.learnt, imu_turn)

    def _survey(
        self,
        estimates: list[Estimate],
        moments: list[_Moment],
        learnt: dict[str, float],
        imu_turn: float | None,
    ) -> dict[str, str]:
        if len(moments) >= 3 and (unit := self._wrong_unit(moments, learnt)):
            return {"unit": unit}
        if imu_turn:
            return {
                "imu_yaw": "the IMU is mounted other than TF says: "
                f"it seems to be turned by {imu_turn:.0f}° about z"
            }
        driven = [(complex(e.x, e.y), complex(*e.odometry[:2])) for e in estimates if e.odometry]
        found = self._range_findings(moments, learnt) if len(moments) >= 3 else {}
        if not found and is_mirrored(driven):  # wrong anchors can mirror the track too
            return {
                "mirror": "the track is the mirror image of the odometry's path: the anchors' y "
                "axis must point to the left of x, and a turn to the left must be positive"
            }
        return found

    def _range_findings(self, moments: list[_Moment], learnt: dict[str, float]) -> dict[str, str]:
        settings, rig = self._tracker.settings, self._tracker.rig
        std = min(max(settings.range_std, learnt.get("range_noise", 0.0)), 10 * settings.range_std)
        std = hypot(std, rig.reach)
        heard = Counter(report.anchor_id for each in moments for _, report in each.heard)
        anchors = self._tracker.anchors.by_name
        height = self._height(moments[-1].estimate)
        is_level = settings.dimensions == 2 and all(
            abs(anchors[name].z - height) <= LEVEL for name in heard
        )
        suspects = _suspects(moments, heard, learnt, std)
        samples = [self._sample(each, std) for each in moments] if is_level or suspects else []
        if is_level and (rise := explanations.missing_height(samples)):
            return {
                "height": f"the anchors seem to be {rise:.1f} m above or below the tag, but are "
                "given level with it: set each anchor's height, and tag_height"
            }
        return self._anchor_findings(samples, suspects, list(heard)) if suspects else {}

    def _wrong_unit(self, moments: list[_Moment], learnt: dict[str, float]) -> str:
        settings, anchors = self._tracker.settings, self._tracker.anchors.by_name
        rows = [
            np.array([(*anchors[r.anchor_id][:3], r.range) for _, r in each.heard[:MAX_LINKS]])
            for each in moments[:: -(len(moments) // 10 + 1)]
        ]
        noise = learnt.get("range_noise", 0.0)
        return units.wrong_unit(rows, settings.tag_height, settings.range_std, noise)

    def _anchor_findings(
        self, samples: list[survey.Sample], suspects: list[str], heard: list[str]
    ) -> dict[str, str]:
        cannot_meet = survey.often_cannot_meet(samples, self._tracker.settings.dimensions)
        has_roamed = survey.has_roamed(samples)
        if not (cannot_meet or has_roamed):
            return {}  # at one place, walls can imitate any mistake that leaves the ranges long
        if pairs := survey.swapped_anchors(samples, suspects):
            names = ", or else ".join(f"{first} and {second}" for first, second in pairs)
            return {"swapped": f"anchors {names} seem to be swapped: the ranges fit if they are"}
        if len(heard) == 4:
            suspects = heard  # with one range to spare, the blame may have fallen elsewhere
        has_spare = has_roamed and len(heard) > 3  # any mistake fits one place, or three anchors
        misplaced: tuple[str, Array | None] | None
        misplaced = explanations.moved_anchor(samples, suspects) if has_spare else None
        if misplaced is None:
            # An offset that was given may itself be the mistake.
            is_free = has_spare and not any(self._tracker.atlas.offsets.values())
            if explanations.offsets_explain(samples, inf if is_free else survey.LARGEST_OFFSET):
                return {}
            misplaced = survey.misplaced_anchor(samples, suspects)
        if misplaced is None and cannot_meet:
            return {
                "mixed_up": "the ranges are often too short to meet anywhere, which walls cannot "
                "cause: check which anchor has which id, and their coordinates"
            }
        if misplaced is None:
            return {}
        name, at = misplaced
        why = "its ranges are too short for its coordinates"
        if at is not None:
            why = f"its ranges fit x {at[0]:.1f}, y {at[1]:.1f}"
        if given := self._tracker.atlas.offsets.get(name):
            why += f"; or else {OFFSET_PREFIX}{name} is wrong at {given:g} m"
        return {"misplaced": f"anchor {name} seems to be misplaced: {why}"}

    def _height(self, estimate: Estimate) -> float:
        """The tags'."""
        return kinematics_of(estimate).z + fmean(z for _, _, z in self._tracker.rig.tags.values())

    def _sample(self, moment: _Moment, std: float) -> survey.Sample:
        tracker, (estimate, heard) = self._tracker, moment
        height = self._height(estimate)
        newest, rows = max(stamp for stamp, _ in heard), []
        heard = nsmallest(MAX_LINKS, heard, key=lambda each: each[1].range)
        heard.sort(key=lambda each: each[1].anchor_id)
        for stamp, report in heard:
            x, y, z, _ = tracker.anchors.by_name[report.anchor_id]
            spread = hypot(std, 0.5 * (newest - stamp) / SECOND)
            rows.append((x, y, z - height, report.range, spread))
        table = np.array(rows)
        snapshot = Snapshot(
            table[:, :3], table[:, 3], table[:, 4], np.full(len(rows), BLOCKED_PRIOR)
        )
        return survey.Sample([report.anchor_id for _, report in heard], snapshot, estimate[2:4])


def _suspects(
    moments: list[_Moment], heard: Counter[str], learnt: dict[str, float], std: float
) -> list[str]:
    reports = [report for each in moments for _, report in each.heard]
    # The paper preset doubts no link, so a large residual counts as a doubt too.
    doubted = Counter(r.anchor_id for r in reports if r.verdict or abs(r.residual) > 2 * std)
    suspects = [n for n, count in doubted.most_common(4) if count > SUSPECT_SHARE * heard[n]]
    # The tracker may have made the best of a mistake, as an offset.
    offsets = {name: abs(learnt.get(OFFSET_PREFIX + name, 0.0)) for name in heard}
    largest = max(offsets, key=offsets.__getitem__)
    return suspects + [largest] * (offsets[largest] > 2 * std and largest not in suspects)


def _layout_findings(tracker: Tracker) -> dict[str, str]:
    positions = np.array([anchor[:2] for anchor in tracker.anchors.by_name.values()])
    if not len(positions):  # they are still to come
        return {}
    if len(positions) >= 3:
        length, width = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
        if width > IN_A_LINE * length:
            return {}
    return {
        "in_a_line": "the anchors are in a line, so ranges fit both sides of it: "
        "move one off the line, or give an initial pose"
    }
