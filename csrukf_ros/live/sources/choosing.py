"""Which source the user means."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path

from csrukf_ros.dependencies import refuse_old
from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.opening import Opener
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.inputs.wires.network import network_wire
from csrukf_ros.inputs.wires.pipe import Pipe
from csrukf_ros.inputs.wires.wire import Wire
from csrukf_ros.live.fleet import CONFIRMING
from csrukf_ros.live.sources.decoding import format_of, formats_for
from csrukf_ros.live.sources.kit import KitSource
from csrukf_ros.live.sources.paced import PacedSource
from csrukf_ros.live.sources.simulated import simulated_source
from csrukf_ros.live.sources.source import Source
from csrukf_ros.tracking.events import RangeEpoch

LOOKED_AT = 50_000  # of a recording's events, for its tags
_WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM\d+", re.IGNORECASE)
_STANDARD_INPUT = "-", "stdin", "/dev/stdin"
_WAKEABLE = "", "dwm1001_shell"


def open_source(name: str | None, opener: Opener, baud_rate: int | None = None) -> Source:
    """With no `name`, the only kit on USB."""
    name = name or _only_port(opener)
    path = Path(name)
    is_reserved = name in ("sim", *_STANDARD_INPUT) or _WINDOWS_PORT.fullmatch(name)
    if not is_reserved and (path.is_file() or path.is_dir()):
        recording, configuration = opener.as_it_is(path)
        return PacedSource(path.resolve().name, recording, configuration, _has_many_tags(recording))
    configuration = opener.options.site.load(opener.warn, opener.say, may_be_unplaced=True)
    if name.partition(":")[0] == "sim":
        return simulated_source(name, configuration)
    return KitSource(_wire(name, configuration, baud_rate), configuration)


def _wire(name: str, configuration: Configuration, baud_rate: int | None) -> Wire:
    formats = formats_for(configuration)  # first, so that a bad pattern takes no port
    if name in _STANDARD_INPUT:
        return Pipe()
    if "://" in name:
        return network_wire(name)
    path, is_windows_port = Path(name), _WINDOWS_PORT.fullmatch(name)  # a look at it would open it
    if not is_windows_port and path.is_fifo():
        return Pipe(path)
    if not (
        is_windows_port or name.startswith("/dev/") or path.is_char_device() or path.is_symlink()
    ):
        raise CsrukfError(
            f"{name}: no such file or serial port. Give a port, a recording, - for standard input, "
            "tcp://HOST:PORT, udp://:PORT or sim"
        )
    refuse_old("pyserial")
    from csrukf_ros.inputs.wires.serial_wire import SerialWire  # only then is pyserial needed

    given = configuration.settings.input
    wake = given.preset in _WAKEABLE and not given.pattern
    return SerialWire(name, baud_rate, wake, lambda line: bool(format_of(line, formats)))


def _only_port(opener: Opener) -> str:
    refuse_old("pyserial")
    from csrukf_ros.inputs.lines.serial_port import usb_ports  # likewise

    ports = usb_ports()
    for device, description in ports.items():
        opener.say(f"port: {device} ({description})")
    if not ports:
        raise CsrukfError(
            "no serial port is on USB: plug the tag in with a cable that carries data, or name a "
            "source. To look around without a kit, run csrukf live sim"
        )
    if len(ports) > 1:
        raise CsrukfError(f"there are {len(ports)} ports: name one, as in csrukf live {min(ports)}")
    return next(iter(ports))


def _has_many_tags(recording: Recording) -> bool:
    counts = Counter(
        tag
        for event in islice(recording.events(lambda _: None), LOOKED_AT)
        if isinstance(event, RangeEpoch)
        for tag in {getattr(each, "tag_id", "") for each in event.ranges}
    )
    return sum(count >= CONFIRMING for count in counts.values()) > 1
