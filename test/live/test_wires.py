import json
import os
import socket
import termios
from contextlib import closing
from random import Random

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.lines.baud import RATES, USUAL, BaudSearch
from csrukf_ros.inputs.lines.formats import FORMATS, logged_stamp
from csrukf_ros.inputs.wires.network import network_wire
from csrukf_ros.inputs.wires.pipe import Pipe
from csrukf_ros.inputs.wires.serial_wire import SerialWire
from csrukf_ros.tracking.events import SECOND
from support.kit import Kit, mauwb_round
from support.running import until

LINE = mauwb_round([1.0, 2.0, 3.0])
LINKS = json.dumps({"links": [{"A": "1782", "R": "3.1"}]})


def has_ranges(line):
    return bool(FORMATS["mauwb"].read(line).entries)


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def heard(wire, count):
    lines = []
    until(lambda: lines.extend(wire.read()) or len(lines) >= count, lambda: (wire.problem, lines))
    return lines


@pytest.mark.parametrize("is_garbled", [False, True])
@pytest.mark.parametrize("rate", RATES)
def test_each_baud_rate_is_found_and_kept(rate, is_garbled):
    search, random = BaudSearch(has_ranges), Random(rate)
    for tenth in range(300):
        if search.rate == rate and tenth < 200:
            search.hear(LINE.encode(), [LINE], tenth / 10)
        else:
            search.hear(random.randbytes(8 if is_garbled else 0), [], tenth / 10)
        assert search.rate == rate or tenth < (40 if is_garbled else 160)


def test_an_unknown_kits_text_keeps_its_baud_rate():
    search = BaudSearch(has_ranges)
    for second in range(60):
        search.hear(b"waiting for a command\r\n", ["waiting for a command"], second)
        assert search.rate == USUAL


def test_a_port_is_switched_until_the_kit_is_understood(tmp_path):
    def lines():
        while True:
            descriptor = os.open(tmp_path / "tty", os.O_RDONLY | os.O_NOCTTY)
            speed = termios.tcgetattr(descriptor)[4]
            os.close(descriptor)
            yield LINE if speed == termios.B921600 else "\xf8\x80" * 20

    wire = SerialWire(str(tmp_path / "tty"), None, True, has_ranges)
    with Kit(tmp_path / "tty", lines(), is_on=True), closing(wire):
        until(lambda: LINE in [each.text for each in wire.read()])
    assert wire.name.endswith("at 921600 baud")


def test_a_tcp_kit_is_called_until_it_answers_and_again_after_it_hangs_up():
    port = free_port()
    with closing(network_wire(f"tcp://127.0.0.1:{port}")) as wire:
        assert wire.read() == []
        assert "does not answer" in wire.problem
        with socket.create_server(("127.0.0.1", port)) as kit:
            for text in ("one", "two"):
                until(lambda: wire.read() or not wire.problem)
                with kit.accept()[0] as connection:
                    connection.sendall(f"{text}\r\nhalf a li".encode())
                    assert [each.text for each in heard(wire, 1)] == [text]
                until(lambda: wire.read() or wire.problem)


def test_kits_that_call_are_kept_apart_and_their_json_needs_no_line_break():
    address = "127.0.0.1", free_port()
    with (
        closing(network_wire(f"tcp-server://127.0.0.1:{address[1]}")) as wire,
        socket.create_connection(address) as first,
        socket.create_connection(address, source_address=("127.0.0.2", 0)) as second,
    ):
        first.sendall(f"GET / HTTP/1.1\r\n\r\n{LINKS}{LINKS[:9]}".encode())
        second.sendall(f"{LINKS}{LINKS}".encode())
        lines = heard(wire, 3)
        first.sendall(LINKS[9:].encode())
        lines += heard(wire, 1)
    senders = sorted(each.sender for each in lines if each.text == LINKS)
    assert senders == ["127.0.0.1", "127.0.0.1", "127.0.0.2", "127.0.0.2"]


@pytest.mark.parametrize(
    "request_",
    [
        f"POST / HTTP/1.1\r\nOrigin: null\r\n\r\n{LINKS}\n",
        f"GET /?{LINE} HTTP/1.1\r\nAccept: {LINE}\r\n",
        f"POST /{'x' * 20_000} HTTP/1.1\r\nUser-Agent: Mozilla\r\n\r\n{LINKS}\n",
    ],
    ids=["in the body", "in the head", "after a long address"],
)
def test_a_web_page_cannot_send_ranges(request_):
    address = "127.0.0.1", free_port()
    with closing(network_wire(f"tcp-server://127.0.0.1:{address[1]}")) as wire:
        with socket.create_connection(address) as page:
            page.sendall(request_.encode())
            assert [line for _ in range(10) for line in wire.read()] == []
        with socket.create_connection(address) as kit:
            kit.sendall(b"last\n")
        assert [each.text for each in heard(wire, 1)] == ["last"]


def test_a_datagram_ends_its_line():
    port = free_port(socket.SOCK_DGRAM)
    with closing(network_wire(f"udp://127.0.0.1:{port}")) as wire:
        with socket.socket(type=socket.SOCK_DGRAM) as kit:
            for text in ("one", "two\nthree\r\n"):
                kit.sendto(text.encode(), ("127.0.0.1", port))
        assert [each.text for each in heard(wire, 3)] == ["one", "two", "three"]
        with pytest.raises(CsrukfError, match=r"cannot listen on udp.* a port that is free"):
            network_wire(f"udp://127.0.0.1:{port}")


@pytest.mark.parametrize(
    "address",
    ["tcp://kit", "udp://:70000", "udp://:x", "http://kit:80", "tcp://a..b:1", "tcp://[:1"],
)
def test_a_bad_address_is_refused_with_the_right_forms(address):
    with pytest.raises(CsrukfError, match="is no address: write tcp://HOST:PORT"):
        network_wire(address)


def test_a_pipes_last_line_needs_no_break(tmp_path):
    (tmp_path / "lines").write_text("one\ntwo")
    wire = Pipe(tmp_path / "lines")
    assert [each.text for each in heard(wire, 2)] == ["one", "two"]
    assert wire.is_over


@pytest.mark.parametrize(
    ("prefix", "seconds"),
    [
        ("[1700000000.250000000] ", 1_700_000_000.25),
        ("[12.250000000] ", 12.25),
        ("1700000000.25,", 1_700_000_000.25),
        ("1700000000250 ", 1_700_000_000.25),
        ("00:01:00.25 -> ", 60.25),
        ("[2023-11-14 22:13:20.25] ", 1_700_000_000.25),
        ("[5012] ", None),
        ("25:61:00 ", None),
        ("", None),
    ],
)
def test_a_loggers_time_is_taken_and_a_kits_counter_is_not(prefix, seconds):
    stamp = logged_stamp(prefix + LINE)
    assert (stamp and stamp / SECOND) == seconds
