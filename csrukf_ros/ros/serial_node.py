"""Publishes what a kit prints on a serial port, a stamped line at a time."""

from threading import Event, Thread
from time import monotonic

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.inputs.lines.serial_port import SerialLines
from csrukf_ros.inputs.lines.splitter import MAX_SERIAL_LINE
from csrukf_ros.inputs.messages.layouts import TEXT_TOPIC
from csrukf_ros.ros import qos
from csrukf_ros.ros.launch_parameters import SERIAL
from csrukf_ros.tracking.declaration import Declaration

REPORT_INTERVAL = 0.1  # s between looks at the port's state
LOG_INTERVAL = 15.0  # s before a warning is repeated
SILENCE = 8.0  # s without a line, which earn one
PARAMETERS = {
    "port": Declaration("/dev/ttyACM0", "The kit's device."),
    "baud_rate": Declaration(115200, "Its speed.", low=50, high=20_000_000),
    "wake": Declaration(True, "While no ranges come, open a DWM1001's shell and ask for them."),
}


class SerialNode(Node):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(SERIAL)
        port, baud_rate, wake = (self._value(*each) for each in PARAMETERS.items())
        self._device = str(port)
        clock = self.get_clock()
        self._lines = SerialLines(
            self._device, int(str(baud_rate)), bool(wake), lambda: clock.now().nanoseconds
        )
        self._publisher = qos.publisher(self, String, TEXT_TOPIC, 1000)
        self._heard = monotonic()
        self._was_open = False
        self._overlong = 0
        self._logged: dict[str, float] = {}
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(REPORT_INTERVAL, self._report, clock=steady)
        # A thread that waits on the port stamps a line sooner than a timer could.
        self._stopping = Event()
        self._reader = Thread(target=self._read, daemon=True)
        self._reader.start()

    def destroy_node(self) -> None:
        self._stopping.set()
        self._reader.join()
        self._lines.close()
        super().destroy_node()

    def _value(self, name: str, declared: Declaration) -> object:
        descriptor = ParameterDescriptor(
            description=declared.description, dynamic_typing=True, read_only=True
        )
        return declared.accept(
            name, self.declare_parameter(name, declared.default, descriptor).value
        )

    def _read(self) -> None:
        while not self._stopping.is_set():
            for stamp, line in self._lines.read():
                self._publisher.publish(String(data=stamped(stamp, line)))
                self._heard = monotonic()

    def _report(self) -> None:
        lines, now = self._lines, monotonic()
        if lines.is_open and not self._was_open:
            self.get_logger().info(f"Reading {self._device}.")
            self._heard = now
        self._was_open = lines.is_open
        problem = lines.problem
        if lines.overlong > self._overlong:
            problem = f"a line is over the limit of {MAX_SERIAL_LINE:,} bytes: check baud_rate"
        elif lines.is_open and now - self._heard > SILENCE:
            problem = f"{self._device} prints no lines: check the kit, and baud_rate"
        self._overlong = lines.overlong
        if problem and now - self._logged.get(problem, -LOG_INTERVAL) >= LOG_INTERVAL:
            self._logged[problem] = now
            self.get_logger().warning(problem)
