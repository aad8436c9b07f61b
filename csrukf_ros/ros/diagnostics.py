"""Says how the node is doing, on `diagnostics` and in the log."""

from collections import Counter
from time import monotonic_ns

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from csrukf_ros.live.watching import EXPECTED_DROPS, SILENCE, RecentDrops
from csrukf_ros.ros import whereabouts
from csrukf_ros.ros.findings import Examiner
from csrukf_ros.ros.reporting import LEVELS, MOST_LISTED, OK, WARN, Reporting
from csrukf_ros.ros.session import Session
from csrukf_ros.tracking.estimate import State, Verdict
from csrukf_ros.tracking.events import SECOND, Imu, Labels, Odometry, RangeEpoch
from csrukf_ros.viewer import scene

POSITION_INTERVAL = 10 * SECOND  # in the log
_INPUTS = {"ranges": RangeEpoch, "labels": Labels, "odometry": Odometry, "IMU": Imu}


class Diagnostics:
    def __init__(self, node: Node, session: Session) -> None:
        self._node, self._session = node, session
        self._reporting = Reporting(node)
        self._examiner, self._drops = Examiner(session), RecentDrops()
        self._reported = monotonic_ns()
        self._counts: Counter[str] = Counter()
        self._state = State.INITIALIZING
        self._position_logged_at = self._reported - POSITION_INTERVAL

    def close(self) -> None:
        self._examiner.close()
        self._reporting.close()

    def report(self) -> None:
        now, session = monotonic_ns(), self._session
        state = self._examiner.state(now)
        drops = self._drops.among(session.drops, now)
        findings = self._examiner.findings(now, drops)
        if session.learner:
            findings = session.learner.findings(findings)
        unexpected = {cause: text for cause, text in drops.items() if cause not in EXPECTED_DROPS}
        self._log(now, state, unexpected | findings)
        values = {"state": state.name.lower()}
        latest = session.tracker.latest
        if latest and state is not State.INITIALIZING:
            in_view = self._links_in_view()
            values |= whereabouts.as_values(latest, in_view)
            self._log_position(
                now, f"{state.name.capitalize()}: {whereabouts.as_text(latest, in_view)}."
            )
        if session.assistant:
            values |= session.assistant.values
        if session.learner:
            values |= session.learner.values
        values |= self._rates(now)
        values |= {f"finding: {key}": text for key, text in findings.items()}
        values |= {f"dropped: {cause}": str(n) for cause, n in session.drops.counts.items()}
        values |= {f"filter: {name}": str(n) for name, n in session.tracker.outcomes.items()}
        values |= {
            f"learnt: {name}": f"{value:.4f}" for name, value in session.tracker.learnt.items()
        }
        level = max(LEVELS[state], WARN if findings else OK)
        summary = "; ".join([state.name.lower(), *findings.values()])
        status = self._reporting.status("tracker", level, summary, values)
        self._reporting.publish([status, *self._anchors()])
        self._reported = now
        session.outputs.publish_anchors()

    def _rates(self, now: int) -> dict[str, str]:
        session = self._session
        counts = Counter({name: session.received[kind] for name, kind in _INPUTS.items()})
        counts["poses"] = session.outputs.published
        before = self._counts
        self._counts = counts
        seconds = max(now - self._reported, 1) / SECOND
        return {f"{name} (Hz)": f"{(n - before[name]) / seconds:.1f}" for name, n in counts.items()}

    def _range_time(self) -> int:
        """The present, on the ranges' clock."""
        steady, stamp = self._session.heard.get(RangeEpoch, (0, 0))
        return stamp + monotonic_ns() - steady

    def _links_in_view(self) -> list[Verdict]:
        since = self._range_time() - SILENCE
        heard = self._session.monitor.latest
        return [link.verdict for stamp, link in heard.values() if stamp > since]

    def _anchors(self) -> list[DiagnosticStatus]:
        session = self._session
        heard = session.monitor.latest
        summaries, verdicts = session.monitor.link_summaries(), session.monitor.verdict_counts()
        now = self._range_time()
        heard_at = {name: stamp for name, (stamp, _) in heard.items()}
        names = sorted(session.tracker.anchors.by_name, key=lambda name: -heard_at.get(name, 0))
        statuses = []
        for name in sorted(names[:MOST_LISTED]):
            values, text, health = {}, "never heard", scene.UNHEARD
            if name in heard:
                stamp, link = heard[name]
                age = max(now - stamp, 0)
                text = link.verdict.name if age < SILENCE else "not heard lately"
                health = scene.health_of(verdicts[name]) if age < SILENCE else scene.SILENT
                share, residual = summaries.get(name, (0.0, link.residual))
                values = {
                    "age (s)": f"{age / SECOND:.1f}",
                    "NLOS share": f"{share:.2f}",
                    "residual (m)": f"{residual:.3f}",
                }
            anchor = scene.Anchor(name, *session.tracker.anchors.by_name[name].position, health)
            statuses.append(self._reporting.anchor_status(anchor, text, values))
        return statuses

    def _log_position(self, now: int, text: str) -> None:
        if now - self._position_logged_at >= POSITION_INTERVAL:
            self._position_logged_at = now
            self._node.get_logger().info(text)

    def _log(self, now: int, state: State, problems: dict[str, str]) -> None:
        logger = self._node.get_logger()
        # Not each change between tracking and degraded, which is routine.
        if state is not self._state and {state, self._state} != {State.TRACKING, State.DEGRADED}:
            logger.info(f"The tracker is {state.name.lower()}.")
        self._state = state
        self._reporting.log(now, problems)
