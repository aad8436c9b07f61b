"""The localizer node: the lifecycle around a session."""

from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.parameter_file import NODE_NAME
from csrukf_ros.ros.amcl import AmclRequests
from csrukf_ros.ros.diagnostics import Diagnostics
from csrukf_ros.ros.heartbeat import PERIOD, Heartbeat
from csrukf_ros.ros.parameters import Parameters
from csrukf_ros.ros.saving import SaveSite
from csrukf_ros.ros.session import Session

if TYPE_CHECKING:
    from csrukf_ros.ros.tag_diagnostics import TagDiagnostics
    from csrukf_ros.ros.tag_session import TagSession

TICKS_A_REPORT = 10


class LocalizerNode(LifecycleNode):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(NODE_NAME, automatically_declare_parameters_from_overrides=True, **options)
        self._settings = Parameters(self)
        self._heartbeat = Heartbeat(self)
        self._session: Session | TagSession | None = None
        self._diagnostics: Diagnostics | TagDiagnostics
        self._configured = ExitStack()
        self._ticks = 0
        self._failure = ""
        # Steady, so that the bond and the diagnostics go on while simulated time stands still.
        self.create_timer(PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._change_state = self._service_change_state.callback
        self._service_change_state.callback = self._answer_transition
        if str(self.get_parameter("autostart").value).lower() != "false":
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise CsrukfError(self._failure)
            self.trigger_activate()

    def on_configure(self, _state: Any) -> TransitionCallbackReturn:
        try:
            session = self._open(self._settings.read())
            if session.learner:
                self._configured.callback(SaveSite(self, session.learner).close)
            self._configured.callback(self._diagnostics.close)
        except Exception as error:  # rclpy would swallow it without a word
            self._failure = str(error) if isinstance(error, CsrukfError) else repr(error)
            self.get_logger().error(f"Cannot configure: {self._failure}")
            self._configured.close()
            return TransitionCallbackReturn.FAILURE
        self._session = session
        self._settings.follow(session.settings, session.retune)
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _state: Any) -> TransitionCallbackReturn:
        self._set_active(True)
        if self._session:
            inputs = self._session.inputs
            anchors, topics = inputs.intake.anchors, inputs.ranges.names
            self.get_logger().info(
                f"Active with {len(anchors.by_name) or 'no configured'} anchors. "
                f"Waiting for ranges on {', '.join(topics)}."
            )
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, _state: Any) -> TransitionCallbackReturn:
        self._set_active(False)
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, _state: Any) -> TransitionCallbackReturn:
        self._set_active(False)
        self._settings.release()
        self._configured.close()
        self._session = None
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self.on_cleanup(None)
        super().destroy_node()

    def _open(self, configuration: Configuration) -> "Session | TagSession":
        """And its diagnostics."""
        if configuration.settings.tracks_tags:
            # Loaded here, with SciPy's solvers.
            from csrukf_ros.ros.tag_diagnostics import TagDiagnostics
            from csrukf_ros.ros.tag_session import TagSession

            tags = TagSession(self, configuration)
            self._configured.callback(tags.close)
            self._diagnostics = TagDiagnostics(self, tags)
            return tags
        session = Session(self, configuration)
        self._configured.callback(session.close)
        self._configured.callback(AmclRequests(self, session).close)
        self._diagnostics = Diagnostics(self, session)
        return session

    def _answer_transition(self, request: Any, response: Any) -> Any:
        """Before Kilted, an invalid request raises, and its sender waits for ever."""
        with suppress(rclpy_implementation.RCLError):
            response = self._change_state(request, response)
        if not response.success and self._session and self._session.active:
            self.get_logger().warning(
                "Refused a lifecycle request while active. Under a manager, set autostart to false."
            )
        return response

    def _set_active(self, active: bool) -> None:
        self._heartbeat.beat(active)
        if self._session:
            self._session.set_active(active)

    def _tick(self) -> None:
        session = self._session
        if session is None:
            return
        session.watch_graph()
        self._heartbeat.beat(session.active)
        self._ticks += 1
        if session.active and self._ticks % TICKS_A_REPORT == 0:
            self._diagnostics.report()
