"""Lines from standard input, or from a named pipe."""

import os
from pathlib import Path

from csrukf_ros.inputs.lines.splitter import Splitter
from csrukf_ros.inputs.wires.wire import CHUNK, Arrival, Wire, arrivals

STANDARD_INPUT = 0


class Pipe(Wire):
    """Its `read` waits for as long as it takes."""

    remedy = "check the program that writes there, and that it flushes each line"
    can_wait = True

    def __init__(self, path: Path | None = None) -> None:
        self.name = str(path or "standard input")
        self._path, self._splitter = path, Splitter()
        self._descriptor = None if path else STANDARD_INPUT

    def read(self) -> list[Arrival]:
        try:
            if self._descriptor is None:
                self._descriptor = os.open(str(self._path), os.O_RDONLY)
            data = os.read(self._descriptor, CHUNK)
        except OSError as error:
            self.problem, data = f"{self.name} cannot be read: {error.strerror}", b""
        lines = arrivals(self._splitter, data or b"\n")
        self.is_over = not data
        return lines
