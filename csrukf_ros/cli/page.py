"""The arguments and the start of the page, shared by live and view."""

import argparse
import os
import sys
import webbrowser
from collections.abc import Callable
from threading import Thread

from csrukf_ros.cli.console import number
from csrukf_ros.dependencies import refuse_old
from csrukf_ros.viewer.board import Board
from csrukf_ros.viewer.server import PORT, Editor, Server


def add_page_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--port", type=number(int, 0, 65535), help=f"the page's (default: {PORT}, or the next free)"
    )
    add("--host", metavar="ADDRESS", help="let other computers look; 0.0.0.0 is every network")
    add("--no-browser", action="store_true", help="do not open the page")


def serve(
    options: argparse.Namespace, board: Board, editor: Editor | None, say: Callable[[str], None]
) -> Server:
    refuse_old("aiohttp")
    server = Server(board, editor, options.host, options.port)
    say(f"page: {server.address}")
    if server.public_address:
        more = "; with the #token above, they can change the site too" if editor else ""
        say(f"others can look at {server.public_address} or by this computer's IP address{more}")
    if not options.no_browser and _has_screen():
        server.expect_browser()
        Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    return server


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    names = "DISPLAY", "WAYLAND_DISPLAY", "BROWSER"
    return sys.platform != "linux" or any(map(os.environ.get, names))
