"""The configured node's path from messages to published estimates."""

from collections import Counter
from time import monotonic_ns
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration import Configuration
from csrukf_ros.inputs.intake import opening_events
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.inputs.site_files import site_events
from csrukf_ros.ros.outputs import Outputs
from csrukf_ros.ros.subscriptions import Reader, Subscriptions
from csrukf_ros.tracking.admission.sequencer import Sequencer
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.events import SECOND, Event, Imu, Labels, Odometry, Odometry3D, RangeEpoch
from csrukf_ros.tracking.tracker import Tracker

WAIT_TICK = 0.005  # s
WORK_SLICE = SECOND // 20  # of backlog, before timers and services get a turn
CLOCK_REWIND = SECOND // 2


class Session:
    """`heard` has each kind of input's last monotonic time and stamp; `received` counts them."""

    def __init__(self, node: Node, configuration: Configuration) -> None:
        self._node, self._clock = node, node.get_clock()
        self.settings, self._anchors = configuration
        self.active = False
        self.heard: dict[type, tuple[int, int]] = {}
        self.received: Counter[type] = Counter()
        self.range_age = 0  # of the last epoch's stamp when it arrived
        self._now = 0
        self._site = site_events(self.settings)
        self._start_tracker()
        anchors = self.tracker.anchors
        self.inputs = Subscriptions(node, self.settings, anchors, self._receive, self._work)
        self._sequencer = Sequencer(self.settings.max_wait, self.inputs.range_topics)
        self.outputs = Outputs(node, self.settings, anchors)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(WAIT_TICK, self._work, clock=steady)
        self._timer.cancel()
        self._is_waiting = False

    def retune(self, settings: NodeSettings) -> None:
        self.tracker.retune(settings)
        mounting = self.inputs.intake.mounting
        self.settings = self.outputs.settings = mounting.settings = settings
        mounting.changes()
        if mounting.height.z != self.tracker.settings.tag_height:
            self.tracker.process(mounting.height)
        self._sequencer.max_wait = settings.max_wait

    def feed(self, event: Event) -> None:
        before, rewinds = self.tracker.latest, self.tracker.notes.counts["time_rewound"]
        estimates = self.tracker.process(event)
        if rewinds != self.tracker.notes.counts["time_rewound"]:
            self.outputs.forget_transforms()
        elif before and not self.tracker.latest:
            self.outputs.withhold_transform()
        for estimate in estimates if self.active else ():
            self.outputs.publish(estimate, self.tracker.rig)
            self.monitor.observe(estimate)
        if isinstance(event, Odometry | Odometry3D) and self.active and before and not estimates:
            stamp = self.tracker.odometry_stamp or 0
            # After a long silence of every input, no estimate comes to say that it is lost.
            if stamp - before.stamp < self.settings.lost_timeout * SECOND:
                self.outputs.refresh_transform(stamp)

    def watch_graph(self) -> None:
        self.inputs.find_types()
        for topic in self.inputs.label_topics:
            if self._node.count_publishers(topic):
                self._sequencer.expect_labels(topic)
            else:
                self._sequencer.forget_labels(topic)

    def close(self) -> None:
        self.inputs.close()
        self.outputs.close()
        self._node.destroy_timer(self._timer)

    def _start_tracker(self) -> None:
        self.tracker = Tracker(self._anchors, self.settings)
        self.monitor = Monitor(self.tracker)
        for event in (*opening_events(self.settings), *self._site):
            self.tracker.process(event)

    def _start_afresh(self) -> None:
        self._node.get_logger().info("The clock jumped back: starting afresh.")
        drops, plan = self.tracker.drops, self.tracker.atlas.plan
        self._start_tracker()
        self.tracker.atlas.plan = plan  # a latched map is not sent again
        self.tracker.drops.counts.update(drops.counts)
        self.tracker.drops.latest.update(drops.latest)
        self._sequencer = Sequencer(self.settings.max_wait, self.inputs.range_topics)
        for event in self.inputs.intake.mounting.events:
            self.tracker.process(event)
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
            if isinstance(event, RangeEpoch | Labels | Odometry | Odometry3D | Imu):
                kind = Odometry if isinstance(event, Odometry3D) else type(event)
                self.heard[kind] = steady, event.stamp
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
        if self._is_waiting:  # no wait may end while what it waits for lies in DDS
            self.inputs.take_pending()
        while self._process_ready(began + WORK_SLICE):
            self.inputs.take_pending()
        if bool(self._sequencer) != self._is_waiting:
            self._is_waiting = bool(self._sequencer)
            (self._timer.reset if self._is_waiting else self._timer.cancel)()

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
