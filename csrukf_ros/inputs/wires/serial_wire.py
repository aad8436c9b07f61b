"""Lines from a serial port."""

from collections.abc import Callable

from csrukf_ros.inputs.lines.baud import BaudSearch
from csrukf_ros.inputs.lines.serial_port import SerialLines
from csrukf_ros.inputs.wires.wire import Arrival, Wire, wall_clock


class SerialWire(Wire):
    """With no `baud_rate`, it tries the usual ones until a line `has_ranges`."""

    remedy = "check that the tag and the anchors have power, and that the tag is ranging"

    def __init__(
        self, device: str, baud_rate: int | None, wake: bool, has_ranges: Callable[[str], bool]
    ) -> None:
        self._device = self.name = device
        self._port = SerialLines(device, baud_rate or BaudSearch(has_ranges), wake, wall_clock)

    def read(self) -> list[Arrival]:
        lines = self._port.read()
        self.problem = self._port.problem
        if lines:
            self.name = f"{self._device} at {self._port.baud_rate} baud"
        return [Arrival(*each) for each in lines]

    def close(self) -> None:
        self._port.close()
