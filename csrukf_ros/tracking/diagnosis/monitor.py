"""Watches a tracker's estimates, and names the usual mistakes in plain words."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from statistics import median

import numpy as np

from csrukf_ros.errors import listed
from csrukf_ros.tracking.diagnosis import imu_yaw
from csrukf_ros.tracking.diagnosis.evidence import Evidence, Heard, Sample
from csrukf_ros.tracking.diagnosis.layout import layout_findings
from csrukf_ros.tracking.diagnosis.mistakes import find_mistake
from csrukf_ros.tracking.diagnosis.unheard import Unheard
from csrukf_ros.tracking.estimate import (
    Estimate,
    LinkReport,
    Verdict,
    kinematics_of,
    major_std,
    tag_of,
)
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.survey import SURVEYED_CLEAR
from csrukf_ros.tracking.tracker import Tracker

SAMPLE_INTERVAL = SECOND // 4
SAMPLES_KEPT = 160
FRESH = SECOND // 2
REFUTED = 4.0  # nats
VAGUE = 0.7  # m of standard deviation, at which a wrong position may refute a sound survey
MOSTLY_CLEAR = 0.8  # the share of a link's places, or of its ranges
LONG_FREEZE = 4 * SECOND  # of every link at once


class Monitor:
    """`freeze_findings` stay once the ranges have thawed. `site_findings` are of the present."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.latest: dict[str, tuple[int, LinkReport]] = {}  # by anchor, with the stamp
        self.freeze_findings: dict[str, str] = {}
        self._samples: deque[Sample] = deque(maxlen=SAMPLES_KEPT)
        self._fresh: dict[tuple[str, str], Heard] = {}  # by tag and anchor
        self._sampled = 0
        self._frozen_since: int | None = None
        self.check_layout()

    def check_layout(self) -> None:
        """Look at the anchors again, and forget the ranges of those that are gone."""
        self._anchors = anchors = self._tracker.anchors.by_name
        places = np.array([(each.x, each.y) for each in anchors.values()])
        self.layout_findings, self._unheard = layout_findings(places), Unheard(anchors)
        self.latest = {name: each for name, each in self.latest.items() if name in anchors}
        self._fresh = {
            link: each for link, each in self._fresh.items() if each.report.anchor_id in anchors
        }
        for index, (estimate, heard) in enumerate(list(self._samples)):
            kept = [each for each in heard if each.report.anchor_id in anchors]
            self._samples[index] = Sample(estimate, kept)

    def observe(self, estimate: Estimate) -> None:
        self._follow_anchors()
        stamp, tag = estimate.stamp, tag_of(estimate)
        for report in estimate.links:
            if report.anchor_id not in self._anchors:  # it was removed after this estimate
                continue
            self.latest[report.anchor_id] = stamp, report
            self._fresh[tag, report.anchor_id] = Heard(stamp, tag, report)
        if estimate.links and abs(stamp - self._sampled) >= SAMPLE_INTERVAL:
            self._sampled = stamp
            self._fresh = {
                link: each for link, each in self._fresh.items() if abs(stamp - each.stamp) <= FRESH
            }
            self._samples.append(Sample(estimate, list(self._fresh.values())))
            self._watch_for_a_freeze(stamp)
        if self._unheard.is_due(stamp):
            tag_z = kinematics_of(estimate).z + self._tracker.settings.tag_height
            self._unheard.look(
                estimate, tag_z, [each.report.range for each in self._fresh.values()]
            )

    def link_summaries(self) -> dict[str, tuple[float, float]]:
        """Each lately heard anchor's share of NLOS verdicts, and its median residual."""
        self._follow_anchors()
        return {
            name: (
                sum(report.verdict is Verdict.NLOS for report in each) / len(each),
                sorted(report.residual for report in each)[len(each) // 2],
            )
            for name, each in self._recent_reports().items()
        }

    def verdict_counts(self) -> Mapping[str, Counter[Verdict]]:
        """Of each anchor's recent ranges. Any other anchor has none."""
        recent = self._recent_reports().items()
        return defaultdict(Counter, {name: Counter(r.verdict for r in own) for name, own in recent})

    def _recent_reports(self) -> dict[str, list[LinkReport]]:
        """By anchor."""
        reports: dict[str, list[LinkReport]] = {}
        for sample in self._samples:
            for _, _, report in sample.heard:
                reports.setdefault(report.anchor_id, []).append(report)
        return reports

    def site_findings(self) -> dict[str, str]:
        """What is wrong with the radio, another sensor, the anchors or the survey."""
        atlas, findings = self._tracker.atlas, dict[str, str]()
        if self._frozen_for() >= LONG_FREEZE:
            findings |= self.freeze_findings
        if fault := self._tracker.motion.imu_fault:
            findings["imu"] = f"{fault}, so the IMU is not used"
        elif not self._tracker.imu.checks.has_gravity and self._needs_accelerations():
            findings["imu_rates_only"] = (
                "the IMU's accelerations are missing or have no gravity in them, so only its rates "
                "are used: for the rest, set imu_topic to a topic with the raw accelerations"
            )
        if self._tracker.is_side_in_doubt:
            findings["side"] = (
                "the anchors are level, and whether the robot is above or below is in doubt: "
                "give tag_height or an initial pose and stay on that side, or raise an anchor"
            )
        if atlas.foreign:
            names = listed(atlas.foreign)
            findings["survey_anchors"] = (
                f"the survey belongs to other anchors: {names} are not "
                "given, or not where they were surveyed, so their part of it is unused"
            )
        self._follow_anchors()
        heard, dimensions = self._tracker.heard_anchors, self._tracker.settings.dimensions
        findings |= self._unheard.findings(heard, dimensions)
        for sensor in self._tracker.sensors:
            findings |= sensor.findings(self._tracker.settings)
        return findings | self._wheel_findings() | self._stale_survey()

    def _stale_survey(self) -> dict[str, str]:
        atlas = self._tracker.atlas
        is_all = atlas.survey_trust.past < -REFUTED
        stale = sorted(name for name, own in atlas.link_trust.items() if own.past < -REFUTED)
        if not (is_all or stale) or self._usual_position_std() > VAGUE:
            return {}
        if self._are_still_clear(atlas.links if is_all else stale):
            return {}
        which = "" if is_all else f" for anchor {', '.join(stale)}"
        return {
            "survey_stale": f"the survey is stale{which}: the ranges no longer have the biases "
            "that it holds, so it is set aside; run csrukf calibrate again"
        }

    def _are_still_clear(self, names: Iterable[str]) -> bool:
        """A survey of clear links may be set aside as vaguer than the model. It is not stale."""
        links, verdicts = self._tracker.atlas.links, self.verdict_counts()
        for name in (each for each in names if each in links):
            link = links[name]
            biases = np.abs(link.excesses - link.clear_excess) - link.spreads
            was_clear = np.mean(biases < SURVEYED_CLEAR) > MOSTLY_CLEAR
            if not was_clear or verdicts[name][Verdict.LOS] < MOSTLY_CLEAR * verdicts[name].total():
                return False
        return True

    def _usual_position_std(self) -> float:
        estimates = (sample.estimate for sample in self._samples)
        return median([major_std(e.var_x, e.cov_xy, e.var_y) for e in estimates] or [0.0])

    def survey_findings(self) -> dict[str, str]:
        """Wrong units, coordinates and signs. This takes some 0.1 s: call it seldom."""
        return self.survey_job()()

    def survey_job(self) -> Callable[[], dict[str, str]]:
        """`survey_findings` as of now, for another thread to work out while the tracker goes on."""
        self._follow_anchors()
        tracker = self._tracker
        if "one_place" in self.layout_findings:  # which explains everything
            return dict
        estimates = [sample.estimate for sample in self._samples]
        has_other_heading = tracker.rig.reach or any(each.odometry for each in estimates)
        is_checkable = tracker.rig.has_imu and has_other_heading and not tracker.motion.imu_fault
        imu_turn = imu_yaw.turned_by(estimates, tracker.imu) if is_checkable else None
        evidence = Evidence(
            samples=list(self._samples),
            anchors=dict(tracker.anchors.by_name),
            tags=tracker.rig.tags,
            offsets=dict(tracker.atlas.offsets),
            settings=tracker.settings,
            range_noise=tracker.learnt.get("range_noise", 0.0),
        )
        return partial(find_mistake, evidence, imu_turn)

    def _follow_anchors(self) -> None:
        if self._anchors is not self._tracker.anchors.by_name:
            self.check_layout()

    def _wheel_findings(self) -> dict[str, str]:
        motion, findings = self._tracker.motion, {}
        if motion.odometry.scale != 1.0:
            findings["wheel_scale"] = (
                f"the odometry reports {1 / motion.odometry.scale:.2g} times each distance, which "
                "is allowed for: check the wheels' radius"
            )
        if motion.wheels_miss_turns:
            findings["wheel_turns"] = (
                "the wheels' turns do not fit the ranges, so the gyro's are used: check the "
                "distance between the wheels"
            )
        elif motion.odometry.turn_gain != 1.0:
            findings["wheel_turns"] = (
                f"the odometry reports {1 / motion.odometry.turn_gain:.2g} times each turn, which "
                "is allowed for: check the distance between the wheels"
            )
        return findings

    def _needs_accelerations(self) -> bool:
        """Wheels in the plane leave them nothing to do."""
        latest = self._tracker.latest
        return self._tracker.settings.dimensions == 3 or not (latest and latest.odometry)

    def _watch_for_a_freeze(self, stamp: int) -> None:
        if any(each.report.verdict is not Verdict.FROZEN for each in self._fresh.values()):
            self._frozen_since = None
        elif self._frozen_since is None:
            self._frozen_since = stamp
        if (lasted := self._frozen_for()) >= LONG_FREEZE:
            self.freeze_findings["frozen"] = (
                f"every range has repeated the same value for {lasted / SECOND:.0f} s: the driver "
                "is sending old ranges again, so check the tag and its connection"
            )

    def _frozen_for(self) -> int:
        return 0 if self._frozen_since is None else self._sampled - self._frozen_since
