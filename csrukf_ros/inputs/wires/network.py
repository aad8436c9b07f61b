"""Lines from WiFi kits and serial bridges."""

import re
import select
import socket
import time
from urllib.parse import urlsplit

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.lines.splitter import Splitter
from csrukf_ros.inputs.wires.wire import CHUNK, RETRY, WAIT, Arrival, Wire, arrivals
from csrukf_ros.tracking.limits import MAX_FLEET

SCHEMES = "tcp", "tcp-server", "udp"
EVERYWHERE = "", "0.0.0.0"
CONNECTING = 2.0  # s
DEAD = 15.0  # s of silence. A kit that loses its power does not close its connection.
LARGEST_DATAGRAM = 65_535  # bytes
_HTTP_REQUEST, _BROWSER_HEADERS = re.compile(rb"[A-Z]+ /"), ("user-agent:", "origin:")


def network_wire(address: str) -> Wire:
    try:
        parts = urlsplit(address)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        port = None
    if not port or parts.scheme not in SCHEMES:
        raise CsrukfError(
            f"{address} is no address: write tcp://HOST:PORT to connect to a kit, or "
            "tcp://:PORT or udp://:PORT to wait for one"
        )
    if parts.scheme == "tcp" and host not in EVERYWHERE:
        return TcpClient(address, host, port)
    try:
        return (UdpServer if parts.scheme == "udp" else TcpServer)(address, host, port)
    except OSError as error:
        hint = "give an address of this computer, or none, and a port that is free"
        if isinstance(error, PermissionError):
            hint = "have the kit send to a port above 1023"
        raise CsrukfError(f"cannot listen on {address}: {error.strerror}; {hint}") from None


class TcpClient(Wire):
    def __init__(self, name: str, host: str, port: int) -> None:
        self.name, self._address = name, (host, port)
        self._socket: socket.socket | None = None
        self._splitter, self._heard = Splitter(), 0.0

    def read(self) -> list[Arrival]:
        try:
            connection = self._socket or self._connect()
            if not select.select([connection], [], [], WAIT)[0]:
                if time.monotonic() - self._heard > DEAD:
                    self.close()
                return []
            data, self._heard = connection.recv(CHUNK), time.monotonic()
            if not data:
                raise ConnectionError("it hung up")
        except OSError as error:
            self.problem = (
                f"{self.name} does not answer ({error.strerror or error}): check the kit's power, "
                "its network and its address"
            )
            self.close()
            time.sleep(RETRY)
            return []
        return arrivals(self._splitter, data)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _connect(self) -> socket.socket:
        self._socket = socket.create_connection(self._address, CONNECTING)
        self._splitter, self._heard, self.problem = Splitter(), time.monotonic(), ""
        return self._socket


class _Caller:
    """Any website can make a browser call here, with ranges in its request.

    Makerfabs' sketch greets in HTTP too, but it names no agent, and then sends only JSON.
    """

    def __init__(self, address: str) -> None:
        self._address, self._splitter = address, Splitter()
        self._speaks_http: bool | None = None
        self.is_browser = False

    def lines(self, data: bytes) -> list[Arrival]:
        if self._speaks_http is None:
            self._speaks_http = bool(_HTTP_REQUEST.match(data))
        lines = arrivals(self._splitter, data, self._address)
        if not self._speaks_http:
            return lines
        if any(each.text.lower().startswith(_BROWSER_HEADERS) for each in lines):
            self.is_browser = True
        return [each for each in lines if each.text.startswith("{") and not self.is_browser]


class TcpServer(Wire):
    remedy = "check that the kit has this computer's address, and that no firewall is in the way"

    def __init__(self, name: str, host: str, port: int) -> None:
        self.name = name
        self._listener = socket.create_server((host, port), family=_family(host))
        self._listener.setblocking(False)
        self._kits: dict[socket.socket, _Caller] = {}  # the longest silent first

    def read(self) -> list[Arrival]:
        ready = select.select([*self._kits, self._listener], [], [], WAIT)[0]
        lines = [line for each in ready if each in self._kits for line in self._receive(each)]
        if self._listener in ready:
            self._accept()
        return lines

    def close(self) -> None:
        for each in (self._listener, *self._kits):
            each.close()

    def _accept(self) -> None:
        try:
            connection, (address, *_) = self._listener.accept()
        except OSError:  # it has hung up already
            return
        if len(self._kits) >= MAX_FLEET:
            self._hang_up(next(iter(self._kits)))
        self._kits[connection] = _Caller(address)

    def _receive(self, connection: socket.socket) -> list[Arrival]:
        kit = self._kits[connection] = self._kits.pop(connection)
        try:
            data = connection.recv(CHUNK)
        except OSError:
            data = b""
        lines = kit.lines(data or b"\n")
        if kit.is_browser or not data:
            self._hang_up(connection)
        return lines

    def _hang_up(self, connection: socket.socket) -> None:
        connection.close()
        del self._kits[connection]


class UdpServer(Wire):
    remedy = TcpServer.remedy

    def __init__(self, name: str, host: str, port: int) -> None:
        self.name = name
        self._socket = socket.socket(_family(host), socket.SOCK_DGRAM)
        self._socket.settimeout(WAIT)
        try:
            self._socket.bind((host, port))
        except OSError:
            self._socket.close()
            raise

    def read(self) -> list[Arrival]:
        try:
            data, (address, *_) = self._socket.recvfrom(LARGEST_DATAGRAM)
        except OSError:  # the wait is over
            return []
        return arrivals(Splitter(), data + b"\n", address)

    def close(self) -> None:
        self._socket.close()


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET
