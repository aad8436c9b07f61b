"""Says how the tags are doing, on `diagnostics` and in the log."""

from time import monotonic_ns
from typing import Any

from rclpy.node import Node

from csrukf_ros.live.tag import Tag
from csrukf_ros.live.tag_names import ros_name
from csrukf_ros.live.watching import SILENCE, RecentDrops, unusual
from csrukf_ros.ros import whereabouts
from csrukf_ros.ros.findings import DISCOVERY
from csrukf_ros.ros.reporting import LEVELS, MOST_LISTED, OK, WARN, Reporting
from csrukf_ros.ros.tag_session import TagSession
from csrukf_ros.tracking.estimate import State
from csrukf_ros.viewer.scene import SILENT, UNHEARD


class TagDiagnostics:
    def __init__(self, node: Node, session: TagSession) -> None:
        self._session, self._reporting = session, Reporting(node)
        self._drops = RecentDrops()

    def close(self) -> None:
        self._reporting.close()

    def report(self) -> None:
        session, now = self._session, monotonic_ns()
        tags, findings = session.fleet.tags, self._findings(now)
        self._reporting.log(now, findings)
        values = {"tags": str(len(tags))}
        values |= {f"finding: {key}": text for key, text in findings.items()}
        values |= {f"dropped: {cause}": str(n) for cause, n in session.drops.items()}
        if session.learner:
            values |= session.learner.values
        summary = "; ".join([f"{len(tags)} tags", *findings.values()])
        status = self._reporting.status("tags", WARN if findings else OK, summary, values)
        of_tags = [self._status(tag, now) for tag in tags.values()]
        self._reporting.publish([status, *of_tags, *self._anchors(now)])

    def _anchors(self, now: int) -> list[Any]:
        anchors = self._session.hearing.anchors(self._session.fleet.site_tracker.anchors, now)
        anchors.sort(key=lambda each: each.health in (SILENT, UNHEARD))
        return [
            self._reporting.anchor_status(each, each.health, {}) for each in anchors[:MOST_LISTED]
        ]

    def _findings(self, now: int) -> dict[str, str]:
        session, ranges = self._session, self._session.inputs.ranges
        findings = unusual(self._drops.among(session.drops, now))
        findings |= session.inputs.intake.findings
        if now - session.heard > DISCOVERY:
            topics = ", ".join(ranges.names)
            findings["no_ranges"] = f"no ranges: waiting on {topics}; {ranges.why_silent()}"
        else:
            findings |= session.site_watch.findings(now)
        return session.learner.findings(findings) if session.learner else findings

    def _status(self, tag: Tag, now: int) -> Any:
        tracker = tag.pupil.tracker
        state = State.LOST if now - tag.heard > SILENCE else tracker.state
        values = {"state": state.name.lower(), "name": ros_name(tag.id)}
        if latest := tracker.latest:
            values |= whereabouts.as_values(latest, [link.verdict for link in latest.links])
        return self._reporting.status(f"tag {tag.id}", LEVELS[state], state.name.lower(), values)
