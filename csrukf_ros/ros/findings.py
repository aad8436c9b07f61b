"""What is wrong with the running node's input, in plain words."""

from time import monotonic_ns

from csrukf_ros.live.watching import ROUTINE_DROPS, SILENCE, MistakeSearch, unusual
from csrukf_ros.ros.session import Session
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import SECOND, Height, Imu, Odometry, RangeEpoch

DISCOVERY = 4 * SECOND  # DDS may take this long to find a driver that is running
OTHER_CLOCK = 2 * SECOND


class Examiner:
    """`now` is monotonic time, in nanoseconds."""

    def __init__(self, session: Session) -> None:
        self._session, self._mistakes = session, MistakeSearch()
        self._began = self._last_settled = monotonic_ns()

    def close(self) -> None:
        self._mistakes.close()

    def state(self, now: int) -> State:
        """The tracker has no clock, so it cannot notice that every input has stopped."""
        state = self._session.tracker.state
        if state is State.INITIALIZING or self._hears(RangeEpoch, now):
            return state
        is_moved = self._hears(Odometry, now) or self._hears(Imu, now)
        is_coasting = is_moved and self._session.settings.preset != "paper"
        return max(state, State.DEGRADED) if is_coasting else State.LOST

    def findings(self, now: int, drops: dict[str, str]) -> dict[str, str]:
        session = self._session
        findings = session.monitor.layout_findings | session.monitor.site_findings()
        findings |= unusual(drops)
        if not self._hears(RangeEpoch, now) or session.tracker.state is not State.INITIALIZING:
            self._last_settled = now
        if not self._hears(RangeEpoch, now):
            if now - self._began < DISCOVERY:
                return findings
            topics, why = ", ".join(session.inputs.ranges.names), session.inputs.ranges.why_silent()
            return findings | {"no_ranges": f"no ranges: waiting on {topics}; {why}"}
        if now - self._began >= DISCOVERY:  # tf_static may come later than the ranges
            findings |= session.inputs.intake.findings | self._imu_findings(now)
            if session.inputs.height_topic and not self._hears(Height, now):
                topic, why = session.inputs.height_topic, session.inputs.why_no_height()
                findings["no_height"] = f"no height on {topic}: {why}"
        if abs(session.range_age) > OTHER_CLOCK:
            findings["clock"] = (
                f"range stamps are on another clock, {-session.range_age / SECOND:+.1f} s from "
                "this node's: check use_sim_time and time sync, or set input.stamp to arrival"
            )
        if session.tracker.state is not State.INITIALIZING:
            findings |= self._odometry_findings(now)
            findings |= session.assistant.findings if session.assistant else {}
        elif now - self._last_settled > SILENCE:
            causes = "".join(f"; {drops[cause]}" for cause in ROUTINE_DROPS if cause in drops)
            findings["too_few"] = f"ranges arrive, but too few anchors are usable to start{causes}"
        return findings | self._mistakes.latest(session.monitor, now)

    def _hears(self, kind: type, now: int) -> bool:
        return kind in self._session.heard and now - self._session.heard[kind].at < SILENCE

    def _lead(self, kind: type) -> int:
        """Of its last stamp over the ranges'."""
        return self._session.heard[kind].stamp - self._session.heard[RangeEpoch].stamp

    def _imu_findings(self, now: int) -> dict[str, str]:
        topic = self._session.settings.imu_topic
        if not topic:
            return {}
        if not self._hears(Imu, now):
            return {"no_imu": f"no IMU: nothing usable arrives on {topic}"}
        gap = self._lead(Imu)
        if abs(gap) > OTHER_CLOCK:
            return {"no_imu": f"the IMU is on another clock, {gap / SECOND:+.1f} s from the ranges"}
        return {}

    def _odometry_findings(self, now: int) -> dict[str, str]:
        session, settings = self._session, self._session.settings
        latest = session.tracker.latest
        if latest and latest.odometry:
            return {}
        findings = {}
        rig = session.tracker.rig
        if rig.mount and not (rig.has_imu or rig.reach):
            findings["off_centre"] = "with no odometry, the pose is the tag's and not the base's"
        if settings.use_odometry and settings.sends_transform:
            yaw = "" if rig.has_imu or rig.reach else ", and the yaw is unknown"
            findings["no_transform"] = (
                f"no {settings.global_frame_id}→{settings.odom_frame_id} transform{yaw}: "
                f"{self._why_no_odometry(now)}"
            )
        return findings

    def _why_no_odometry(self, now: int) -> str:
        session, settings = self._session, self._session.settings
        if settings.preset == "paper":
            return "the paper preset uses no odometry"
        if self._hears(Odometry, now):
            gap = self._lead(Odometry) / SECOND
            return f"odometry is on another clock or too slow, stamped {gap:+.1f} s from the ranges"
        from_tf = f"TF from {settings.odom_frame_id} to {settings.base_frame_id}"
        return f"no odometry arrives on {session.inputs.odometry_topic or from_tf}"
