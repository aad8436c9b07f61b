"""The configured node's path from messages to published estimates."""

from collections import Counter
from time import monotonic_ns
from typing import TYPE_CHECKING, Any, NamedTuple

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import id_map
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.inputs.configuration.site_files import saved_anchors, site_events
from csrukf_ros.inputs.messages.intake import opening_events
from csrukf_ros.ros.assist import Assistant
from csrukf_ros.ros.outputs import Outputs
from csrukf_ros.ros.pose_gaps import PoseGaps
from csrukf_ros.ros.range_topics import Reader
from csrukf_ros.ros.subscriptions import Subscriptions
from csrukf_ros.tracking.admission.sequencer import Sequencer
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import (
    SECOND,
    AnchorPositions,
    Event,
    Height,
    Imu,
    Labels,
    Odometry,
    Odometry3D,
    RangeEpoch,
)
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker

if TYPE_CHECKING:
    from csrukf_ros.site.learning.learner import Learner

WAIT_TICK = 0.005  # s
WORK_SLICE = SECOND // 20  # of backlog, before timers and services get a turn
CLOCK_REWIND = SECOND // 2


class Heard(NamedTuple):
    at: int  # monotonic time
    stamp: int


class Session:
    """`heard` has the last of each kind of input, and `received` counts them."""

    def __init__(self, node: Node, configuration: Configuration) -> None:
        self._node, self._clock = node, node.get_clock()
        self.settings, self._anchors = configuration
        self.active = False
        self.heard: dict[type, Heard] = {}
        self.received: Counter[type] = Counter()
        self.range_age = 0  # of the last epoch's stamp when it arrived
        self._now = 0
        self._site = site_events(self.settings)
        self.learner = learner_for(node, configuration) if self.settings.learn else None
        self._start_tracker()
        # The intake adds those that ranges carry.
        anchors = id_map(self._anchors or saved_anchors(self.settings))
        self.inputs = Subscriptions(node, self.settings, anchors, self._receive, self._work)
        self._start_sequencer()
        self.outputs = Outputs(node, self.settings, lambda: self.tracker.anchors)
        self.assistant = Assistant(node, self.settings) if self.settings.assists else None
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(WAIT_TICK, self._work, clock=steady)
        self._timer.cancel()
        self._is_waiting = False

    @property
    def drops(self) -> Tally:
        """By the tracker, and before it."""
        return Tally.joined(self.tracker.drops, self.inputs.intake.drops)

    @property
    def _estimator(self) -> "Learner | Tracker":
        return self.learner or self.tracker

    def set_active(self, active: bool) -> None:
        self.active = active
        self.outputs.withhold_transform()

    def retune(self, settings: NodeSettings) -> None:
        self._estimator.retune(settings)
        mounting = self.inputs.intake.mounting
        self.settings = self.outputs.settings = mounting.settings = settings
        mounting.changes()
        if mounting.height.z != self.tracker.settings.tag_height:
            self._estimator.process(mounting.height)
        self._sequencer.max_wait = settings.max_wait

    def feed(self, event: Event) -> None:
        before, rewinds = self.tracker.latest, self.tracker.notes.counts["time_rewound"]
        estimates = self._estimator.process(event)
        if isinstance(event, RangeEpoch):
            self._pass_on_reference(event.stamp)
        if isinstance(event, Odometry | Odometry3D | Imu):
            self._gaps.note_motion(event.stamp)
        if isinstance(event, AnchorPositions) and event.positions:
            self.monitor.check_layout()
            self._node.get_logger().info(
                f"Using the anchors that the ranges carry: {', '.join(event.positions):.200}."
            )
        if rewinds != self.tracker.notes.counts["time_rewound"]:
            self._gaps.forget()
            self.outputs.forget_transforms()
        elif before and not self.tracker.latest:
            self.outputs.withhold_transform()
        if not self.active:
            return
        for estimate in estimates:
            self._publish(estimate)
            self.monitor.observe(estimate)
        if isinstance(event, Odometry | Odometry3D) and before and not estimates:
            stamp = self.tracker.odometry_stamp or 0
            # After a long silence of every input, no estimate comes to say that it is lost.
            if stamp - before.stamp < self.settings.lost_timeout * SECOND:
                self.outputs.refresh_transform(stamp)

    def watch_graph(self) -> None:
        self.inputs.find_types()
        if self._range_topics != self.inputs.ranges.names:
            self._start_sequencer()
        for topic in self.inputs.label_topics:
            if self._node.count_publishers(topic):
                self._sequencer.expect_labels(topic)
            else:
                self._sequencer.forget_labels(topic)

    def close(self) -> None:
        self.inputs.close()
        self.outputs.close()
        if self.assistant:
            self.assistant.close()
        self._node.destroy_timer(self._timer)
        if self.learner:
            self.learner.close()

    def _pass_on_reference(self, stamp: int) -> None:
        if self.learner and self.assistant and (other := self.assistant.other.pose_at(stamp)):
            self.learner.hear_reference(*other)

    def _publish(self, estimate: Estimate) -> None:
        self.outputs.publish(estimate, self._never_older(estimate), self.tracker.rig)
        self._gaps.note_pose(estimate.stamp, bool(estimate.links))
        if self.assistant and (not self.learner or self.learner.is_settled):
            self.assistant.follow(estimate, self.outputs.pose_message)

    def _never_older(self, estimate: Estimate) -> Estimate:
        """A late epoch's pose is moved on to the stamp of the prediction that overtook it."""
        latest = self._gaps.latest
        if latest is None or estimate.stamp >= latest:
            return estimate
        # Only a rough pose, of a tracker that has started again, has no prediction.
        return self._estimator.predict(latest) or estimate._replace(stamp=latest)

    def _start_tracker(self) -> None:
        self._gaps = PoseGaps()
        if self.learner:
            self.tracker = self.learner.start_tracker()
        else:
            self.tracker = Tracker(self._anchors or None, self.settings)
        self.monitor = Monitor(self.tracker)
        for event in (*opening_events(self.settings), *self._site):
            self._estimator.process(event)

    def _start_sequencer(self) -> None:
        self._range_topics = self.inputs.ranges.names
        self._sequencer = Sequencer(self.settings.max_wait, self._range_topics)

    def _start_afresh(self) -> None:
        self._node.get_logger().info("The clock jumped back: starting afresh.")
        drops, plan = self.tracker.drops, self.tracker.atlas.plan
        self._start_tracker()
        self.tracker.atlas.set_map(plan)  # a latched map is not sent again
        self.tracker.drops.take(drops)
        self._start_sequencer()
        if (carried := self.inputs.intake.carried) and carried.positions:
            self.feed(AnchorPositions(carried.positions))
        for event in self.inputs.intake.mounting.events:
            self._estimator.process(event)
        self.outputs.forget_transforms()
        self.watch_graph()

    def _receive(self, reader: Reader, topic: str, message: Any) -> None:
        now, steady = self._clock.now().nanoseconds, monotonic_ns()
        if now < self._now - CLOCK_REWIND:
            self._start_afresh()
        self._now = now
        try:
            events = reader(message, now)
        except CsrukfError as error:
            self.tracker.drops.add("unreadable", str(error))
            return
        for event in events:
            if isinstance(event, RangeEpoch | Labels | Odometry | Odometry3D | Imu | Height):
                kind = Odometry if isinstance(event, Odometry3D) else type(event)
                self.heard[kind] = Heard(steady, event.stamp)
                self.received[kind] += 1
            if isinstance(event, RangeEpoch):
                self.range_age = now - event.stamp
                if not self.active:
                    continue
            if passed := self._sequencer.push(event, steady, topic):
                self.feed(passed)

    def _work(self) -> None:
        """Process the epochs that are ready, for a bounded time."""
        began = monotonic_ns()
        # No wait may end, and no gap be filled, while ranges or their odometry lie in DDS.
        if self._is_waiting or (self.active and self._gaps.due()):
            self.inputs.take_pending()
        while self._process_ready(began + WORK_SLICE):
            self.inputs.take_pending()
        if self.active and not self._sequencer:
            self._fill_gap()
        if bool(self._sequencer) != self._is_waiting:
            self._is_waiting = bool(self._sequencer)
            if self._is_waiting:
                self._timer.reset()
            else:
                self._timer.cancel()

    def _fill_gap(self) -> None:
        if stamp := self._gaps.due():
            self._gaps.note_pose(stamp, has_ranges=False)
            if estimate := self._estimator.predict(stamp):
                self._publish(estimate)

    def _process_ready(self, deadline: int) -> bool:
        """Whether any epoch was processed, in which time more may have reached DDS."""
        now, processed = monotonic_ns(), False
        if not self._sequencer or now > deadline:
            return False
        patience = round((self.settings.max_wait + self.settings.max_lag) * SECOND)
        if dropped := self._sequencer.drop_older(now - patience):
            explanation = "epochs came faster than they could be processed"
            self.tracker.drops.add("overload", explanation, dropped)
        for epoch in self._sequencer.ready(now):
            self.feed(epoch)
            processed = True
            if monotonic_ns() > deadline:
                break
        return processed


def learner_for(node: Node, configuration: Configuration) -> "Learner":
    from csrukf_ros.site.learning.learner import Learner  # only then are SciPy's solvers loaded

    logger = node.get_logger()
    # Through lambdas, since rclpy ties a severity to the line that logs.
    return Learner(
        configuration,
        say=lambda text: logger.info(text),
        warn=lambda text: logger.warning(text),
        is_live=True,
    )
