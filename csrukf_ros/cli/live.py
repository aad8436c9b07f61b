"""csrukf live."""

import argparse
import errno
import gc
import json
import os
import shlex
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from csrukf_ros.cli.console import number, say, warn
from csrukf_ros.cli.page import add_page_arguments, serve
from csrukf_ros.cli.site_arguments import add_site_arguments, site_options
from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.recordings.opening import DriveOptions, Opener
from csrukf_ros.live.journal import PARAMETERS, Journal
from csrukf_ros.live.setup.draft import Draft
from csrukf_ros.live.setup.editor import SiteEditor
from csrukf_ros.live.setup.saving import Saver
from csrukf_ros.live.sources.choosing import open_source
from csrukf_ros.live.station import Outlets, Station
from csrukf_ros.viewer.backdrop import saved_picture
from csrukf_ros.viewer.board import Board
from csrukf_ros.viewer.scene import Dot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", nargs="?",
        help="a serial port, - for standard input, tcp://HOST:PORT, udp://:PORT, a recording, or "
        "sim (default: the only port on USB)")  # fmt: skip
    add_site_arguments(parser)
    add("--out", metavar="DIR", type=Path, help="a new folder, for a log that replay reads")
    add("--json", action="store_true", help="print a line for each pose")
    add("--baud-rate", metavar="N", type=number(int, 50, 20_000_000), help="default: it is found")
    add_page_arguments(parser)


def run(options: argparse.Namespace) -> None:
    tell = _say_aside if options.json else say
    site, board = site_options(options), Board()
    with ExitStack() as stack:
        opener = Opener(DriveOptions(site), stack, tell, warn)
        source = stack.enter_context(
            closing(open_source(options.source, opener, options.baud_rate))
        )
        draft = Draft.first(source.configuration)
        editor = SiteEditor(draft, saved_picture(site.params, warn), Saver(site, Path.cwd()))
        journal = stack.enter_context(closing(Journal(options.out))) if options.out else None
        outlets = Outlets(board, tell, warn, _print_pose if options.json else None, journal)
        station = stack.enter_context(closing(Station(source, editor, outlets)))
        server = stack.enter_context(closing(serve(options, board, editor, tell)))
        stack.callback(editor.close)  # first, since the server waits for its commands
        if journal:
            command = ["csrukf", "replay", options.out, "--params", options.out / PARAMETERS]
            tell(f"log: replay it with {shlex.join(map(str, command))} --out result")
        gc.freeze()  # or each full collection would hold up the poses to walk through SciPy
        with suppress(KeyboardInterrupt, BrokenPipeError):
            while not source.is_over or server.is_watched:
                station.step()
    if not editor.is_saved:
        warn("the changes that were made on the page are not saved")
    if source.is_over and not station.poses:
        raise CsrukfError("the source has ended, and no pose was found")


def _say_aside(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _print_pose(tag: str, dot: Dot) -> None:
    try:
        print(json.dumps({"time": dot.time, "tag": tag} | dot._asdict()), flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python would try again
        if error.errno == errno.EINVAL:  # which is how Windows says it
            raise BrokenPipeError from None
        raise
