"""Says how the node is doing, on `diagnostics` and in the log."""

from collections import Counter
from dataclasses import astuple
from time import monotonic_ns

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from csrukf_ros.ros import qos
from csrukf_ros.ros.session import Session
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import SECOND, Labels, Odometry, RangeEpoch

SILENCE = 2 * SECOND
OTHER_CLOCK = 2 * SECOND
DROP_REMEMBERED = 5 * SECOND
SURVEY_INTERVAL = 5 * SECOND
LOG_INTERVAL = 15 * SECOND
MOST_LISTED = 64  # anchors
_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_LEVELS = {
    State.INITIALIZING: _WARN,
    State.TRACKING: _OK,
    State.DEGRADED: _WARN,
    State.LOST: _ERROR,
}
_INPUTS = {"ranges": RangeEpoch, "labels": Labels, "odometry": Odometry}
# A radio's odd bad range is routine, and no mistake of the user's.
_ROUTINE_DROPS = ("impossible_range", "duplicate", "late")


class Diagnostics:
    def __init__(self, node: Node, session: Session) -> None:
        self._node, self._session = node, session
        self._publisher = qos.publisher(node, DiagnosticArray, "diagnostics", 10)
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._began = self._reported = self._surveyed = monotonic_ns()
        self._counts: Counter[str] = Counter()
        self._drops: Counter[str] = Counter()
        self._dropped_at: dict[str, int] = {}
        self._logged: dict[str, int] = {}
        self._survey: dict[str, str] = {}
        self._state = State.INITIALIZING

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

    def report(self) -> None:
        now, session = monotonic_ns(), self._session
        state, drops = self._present_state(now), self._recent_drops(now)
        findings = self._findings(now, drops)
        self._log(now, state, drops | findings)
        values = {"state": state.name.lower(), **self._rates(now)}
        values |= {f"finding: {key}": text for key, text in findings.items()}
        values |= {f"dropped: {cause}": str(n) for cause, n in session.tracker.drops.counts.items()}
        values |= {f"filter: {name}": str(n) for name, n in session.tracker.outcomes.items()}
        values |= {
            f"learnt: {name}": f"{value:.4f}" for name, value in session.tracker.learnt.items()
        }
        level = max(_LEVELS[state], _WARN if findings else _OK)
        summary = "; ".join([state.name.lower(), *findings.values()])
        message = DiagnosticArray(
            status=[self._status("tracker", level, summary, values), *self._anchors()]
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        self._reported = now

    def _silence(self, kind: type, now: int) -> int:
        return now - self._session.heard.get(kind, (self._began, 0))[0]

    def _present_state(self, now: int) -> State:
        """The tracker has no clock, so it cannot notice that every input has stopped."""
        state, silence = self._session.tracker.state, self._silence(RangeEpoch, now)
        if state is State.INITIALIZING or silence < SILENCE:
            return state
        coasting = self._silence(Odometry, now) < SILENCE and Odometry in self._session.heard
        return (
            max(state, State.DEGRADED)
            if coasting and self._session.settings.preset != "paper"
            else State.LOST
        )

    def _recent_drops(self, now: int) -> dict[str, str]:
        drops = self._session.tracker.drops
        self._dropped_at.update(dict.fromkeys(drops.counts - self._drops, now))
        self._drops = drops.counts.copy()
        return {
            cause: f"{drops.latest[cause]} ({drops.counts[cause]} dropped so far)"
            for cause, when in self._dropped_at.items()
            if now - when < DROP_REMEMBERED
        }

    def _findings(self, now: int, drops: dict[str, str]) -> dict[str, str]:
        session, settings = self._session, self._session.settings
        findings = dict(session.monitor.layout_findings)
        findings |= {cause: text for cause, text in drops.items() if cause not in _ROUTINE_DROPS}
        if RangeEpoch not in session.heard or self._silence(RangeEpoch, now) > SILENCE:
            topics, why = ", ".join(session.inputs.range_topics), session.inputs.why_silent()
            return findings | {"no_ranges": f"no ranges: waiting on {topics}; {why}"}
        if now - self._surveyed >= SURVEY_INTERVAL:
            self._surveyed, self._survey = now, session.monitor.survey_findings()
        findings |= self._survey
        latest = session.tracker.latest
        if (latest is None or latest.state is State.INITIALIZING) and now - self._began > SILENCE:
            causes = [text for cause, text in drops.items() if cause in _ROUTINE_DROPS]
            findings["too_few"] = "; ".join(
                ["ranges arrive, but too few anchors are usable to start", *causes]
            )
        if abs(session.range_age) > OTHER_CLOCK:
            findings["clock"] = (
                f"range stamps are on another clock, {-session.range_age / SECOND:+.1f} s from "
                "this node's: check use_sim_time and time sync, or set input.stamp to arrival"
            )
        if (
            latest
            and settings.tf_broadcast
            and settings.use_odometry
            and not latest.odometry
            and latest.state
        ):
            findings["no_transform"] = (
                f"no {settings.global_frame_id}→{settings.odom_frame_id} transform, and the yaw "
                f"is unknown: {self._why_no_odometry(now)}"
            )
        if not settings.use_odometry and any(
            session.inputs.intake.mount or astuple(settings.tag_offset)
        ):
            findings["off_centre"] = "with no odometry, the pose is the tag's and not the base's"
        return findings

    def _why_no_odometry(self, now: int) -> str:
        session, settings = self._session, self._session.settings
        if settings.preset == "paper":
            return "the paper preset uses no odometry"
        if Odometry in session.heard and self._silence(Odometry, now) < SILENCE:
            gap = (session.heard[Odometry][1] - session.heard[RangeEpoch][1]) / SECOND
            return f"odometry is on another clock or too slow, stamped {gap:+.1f} s from the ranges"
        source = (
            session.inputs.odometry_topic
            or f"TF from {settings.odom_frame_id} to {settings.base_frame_id}"
        )
        return f"no odometry arrives on {source}"

    def _rates(self, now: int) -> dict[str, str]:
        session = self._session
        counts = Counter({name: session.received[kind] for name, kind in _INPUTS.items()})
        counts["poses"] = session.outputs.published
        before, self._counts = self._counts, counts
        seconds = max(now - self._reported, 1) / SECOND
        return {f"{name} (Hz)": f"{(n - before[name]) / seconds:.1f}" for name, n in counts.items()}

    def _anchors(self) -> list[DiagnosticStatus]:
        session = self._session
        heard, summaries = session.monitor.latest, session.monitor.link_summaries()
        steady, stamp = session.heard.get(RangeEpoch, (0, 0))
        now = stamp + monotonic_ns() - steady
        names = sorted(
            session.tracker.anchors.by_name, key=lambda n: -heard[n][0] if n in heard else 0
        )
        statuses = []
        for name in sorted(names[:MOST_LISTED]):
            values, text = {}, "never heard"
            if name in heard:
                age = max(now - heard[name][0], 0)
                text = heard[name][1].verdict.name if age < SILENCE else "not heard lately"
                share, residual = summaries.get(name, (0.0, heard[name][1].residual))
                values = {
                    "age (s)": f"{age / SECOND:.1f}",
                    "NLOS share": f"{share:.2f}",
                    "residual (m)": f"{residual:.3f}",
                }
            statuses.append(self._status(f"anchor {name}", _OK, text, values))
        return statuses

    def _status(
        self, part: str, level: bytes, text: str, values: dict[str, str]
    ) -> DiagnosticStatus:
        pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
        return DiagnosticStatus(
            name=f"{self._name}: {part}", hardware_id="uwb", level=level, message=text, values=pairs
        )

    def _log(self, now: int, state: State, problems: dict[str, str]) -> None:
        logger = self._node.get_logger()
        # Not each change between tracking and degraded, which is routine.
        if state is not self._state and {state, self._state} != {State.TRACKING, State.DEGRADED}:
            logger.info(f"The tracker is {state.name.lower()}.")
        self._state = state
        for key, text in problems.items():
            if key not in self._logged or now - self._logged[key] >= LOG_INTERVAL:
                self._logged[key] = now
                logger.warning(text)
