import json
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.viewer import server
from csrukf_ros.viewer.board import Board
from csrukf_ros.viewer.scene import Status
from csrukf_ros.viewer.server import Server
from support.running import until
from support.stations import SITE, Bench, timed_lines, walk

FLOOD = "x" * 30_000_000  # more than the sockets' buffers hold
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


class Editor:
    def __init__(self):
        self.taken = []

    def obey(self, command):
        self.taken.append(command)
        return "done"

    take_picture = obey


class Client:
    def __init__(self, stack, host=None, editor=True, board=None):
        self.board, self.editor, self._stack = board or Board(), Editor(), stack
        self.server = stack.enter_context(
            closing(Server(self.board, editor and self.editor, host, 0))
        )
        self.url = urlsplit(self.server.address)

    def ask(self, path, headers=(), body=None):
        with closing(HTTPConnection(self.url.netloc, timeout=30)) as connection:
            connection.request("GET" if body is None else "POST", path, body, dict(headers))
            response = connection.getresponse()
            return response.status, response.read().decode()

    def command(self, token="", body=b"{}", path="/command", **headers):
        return self.ask(path, {server.TOKEN_HEADER: token} | headers, body)

    def web_socket(self):
        """One that the test need not read from."""
        line = self._stack.enter_context(
            socket.create_connection((self.url.hostname, self.url.port), 30)
        )
        headers = "".join(f"{name}: {value}\r\n" for name, value in UPGRADE.items())
        line.sendall(f"GET /news HTTP/1.1\r\nHost: {self.url.netloc}\r\n{headers}\r\n".encode())
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            head += line.recv(1)
        until(lambda: self.server.browsers)
        return line


def frame(text):
    return bytes([0x81, 0x80 | len(text), 0, 0, 0, 0]) + text.encode()


@pytest.fixture
def client():
    with ExitStack() as stack:
        yield lambda *arguments, **options: Client(stack, *arguments, **options)


def test_it_listens_on_loopback_and_needs_no_token_there(client):
    own = client()
    assert (own.url.hostname, own.url.fragment, own.server.public_address) == (
        "127.0.0.1",
        "",
        None,
    )
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", own.url.port))
    assert own.command(body=b'{"do": 1}') == (200, "Done.")
    assert own.editor.taken == [{"do": 1}]


@pytest.mark.parametrize("path", ["/command", "/picture"])
def test_with_a_host_a_change_needs_the_token(client, path):
    shared = client("127.0.0.1")
    token = shared.url.fragment.removeprefix("token=")
    status, page = shared.ask("/")
    assert (status, token in page, token in shared.server.public_address) == (200, False, False)
    for wrong in ("", token[:-1], token + "x", "é"):
        assert shared.command(wrong, path=path)[0] == 403
    assert shared.editor.taken == []
    assert shared.command(token, path=path)[0] == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "["},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
    ],
    ids=str,
)
@pytest.mark.parametrize("host", [None, "127.0.0.1"])
def test_another_site_gets_nothing(client, headers, host):
    own = client(host)
    assert own.ask("/backdrop.png", headers)[0] == own.ask("/news", UPGRADE | headers)[0] == 403
    assert own.command(own.url.fragment.removeprefix("token="), **headers)[0] == 403


def test_a_form_changes_nothing_and_neither_does_a_view(client):
    assert client().ask("/command", body=b"{}")[0] == 403
    assert "can change nothing" in client(editor=None).command()[1]


@pytest.mark.parametrize("body", [b"", b"[]", b"\xff", b"[" * 100_000], ids=len)
def test_a_command_must_be_a_json_object(client, body):
    assert client().command(body=body) == (400, "That is no JSON object.")


@pytest.mark.parametrize(("path", "megabytes"), [("/command", 1), ("/picture", 20)])
def test_an_upload_past_its_limit_is_refused_unread(client, path, megabytes):
    own, size = client(), {"Content-Length": str(megabytes * 10**6 + 1)}
    assert own.command(path=path, **size) == (413, f"That is over the limit of {megabytes} MB.")


def test_a_browser_past_the_limit_is_told_so_until_one_leaves(client):
    own = client()
    lines = [own.web_socket() for _ in range(server.MOST_BROWSERS)]
    assert b"32 pages are open already" in own.web_socket().recv(1000)
    lines[0].close()
    until(lambda: own.server.browsers < server.MOST_BROWSERS)
    late = own.web_socket()
    late.sendall(frame("{}"))
    assert b'"is_whole": true' in late.recv(1000)


def test_a_browser_that_asks_and_never_reads_is_cut_off(client, monkeypatch):
    monkeypatch.setattr(server, "PATIENCE", 2.0)
    own = client()
    own.board.show(Status(source=FLOOD))
    own.web_socket().sendall(frame("{}") * 1000)
    until(lambda: not own.server.browsers)


def test_tracking_goes_on_while_a_browser_is_stuck(client, monkeypatch, tmp_path):
    monkeypatch.setattr(server, "PATIENCE", 600.0)
    with Bench(tmp_path, SITE) as bench:
        bench.wire.name = FLOOD
        own = client(board=bench.board)
        bench.station.step()
        stuck = own.web_socket()
        stuck.sendall(frame("{}") * 1000)
        stuck.recv(1)  # the answer has begun, and cannot end
        bench.feed(timed_lines(walk(5)))
        assert (len(bench.poses), own.server.browsers, own.ask("/")[0]) == (50, 1, 200)


def test_a_page_that_is_being_reloaded_still_counts(client, monkeypatch):
    own = client()
    assert not own.server.is_watched
    monkeypatch.setattr(server, "LOADING", 600.0)
    own.web_socket().close()
    until(lambda: not own.server.browsers)
    assert own.server.is_watched


def test_what_is_no_request_is_dropped_quietly(client, caplog):
    own = client()
    own.web_socket().sendall(frame(json.dumps([1])))
    with socket.create_connection((own.url.hostname, own.url.port), 30) as other:
        other.sendall(b"\x16\x03\x01 as a browser greets https://\r\n\r\n")
        other.recv(1000)
    until(lambda: not own.server.browsers)
    assert caplog.records == []


def test_a_busy_port_is_passed_over_unless_it_was_asked_for(client, monkeypatch):
    busy = client().url.port
    with pytest.raises(CsrukfError, match=f"port {busy} is in use"):
        Server(Board(), None, port=busy)
    monkeypatch.setattr(server, "PORT", busy)
    with closing(Server(Board(), None)) as other:
        assert urlsplit(other.address).port > busy
