"""A station in this process, and the lines of tags that are walked through a clear room."""

from contextlib import ExitStack, closing
from dataclasses import replace
from queue import Empty, Queue
from threading import Thread

import numpy as np

from csrukf_ros.inputs.configuration.loading import SiteOptions
from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.inputs.wires.wire import Arrival, Wire, wall_clock
from csrukf_ros.live.journal import Journal
from csrukf_ros.live.setup.draft import Draft
from csrukf_ros.live.setup.editor import SiteEditor
from csrukf_ros.live.setup.saving import Saver
from csrukf_ros.live.sources.kit import KitSource
from csrukf_ros.live.sources.simulated import NEW_ROOM
from csrukf_ros.live.station import Outlets, Station
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.site.rigid import onto_either_way
from csrukf_ros.viewer.board import Board, Cursor
from support.kit import mauwb_round
from support.running import until

ANCHORS = {str(number): at for number, at in enumerate(NEW_ROOM.world.anchors.values())}
HEIGHTS = {"anchor_height": 2.0, "tag_height": 1.0}
SITE = {"tag_height": 1.0} | {f"anchors.{name}": list(at) for name, at in ANCHORS.items()}
SITE_ARGUMENTS = [f"--set={name}={value}" for name, value in SITE.items()]


def walk(seconds, seed=0, route=0):
    scenario = replace(NEW_ROOM, world=NEW_ROOM.world.with_route_number(route))
    return list(Simulation(scenario, seed).run(seconds))


def ranges_of(moment):
    """In the order of `ANCHORS`."""
    return [each.range for each in sorted(moment.epoch.ranges)]


def line_of(moment, tag=0):
    return mauwb_round(ranges_of(moment)).replace("tid:0", f"tid:{tag}")


def timed_lines(*walks):
    """Each walk is a tag's, from 0."""
    return [
        stamped(moment.stamp + 1000 * tag, line_of(moment, tag))
        for together in zip(*walks, strict=True)
        for tag, moment in enumerate(together)
    ]


def aligned_rmse(track, truth):
    """Both are x + iy."""
    track, truth = np.array(track), np.array(truth)
    return float(np.sqrt(np.mean(np.abs(onto_either_way(track, truth)(track) - truth) ** 2)))


class Feed(Wire):
    name, can_wait = "the feed", True

    def __init__(self):
        self.lines = Queue()

    def read(self):
        try:
            return [Arrival(wall_clock(), *self.lines.get(timeout=0.02))]
        except Empty:
            return []


class Bench(ExitStack):
    """`poses` are pairs of a tag and a dot. Files are saved in `folder`."""

    def __init__(self, folder, values=(), params=None, out=None, source=None):
        super().__init__()
        options, self.poses, self.said = SiteOptions(params, None, dict(values)), [], []
        self.wire, self.board = Feed(), Board()
        source = source or KitSource(
            self.wire, options.load(self.said.append, self.said.append, True)
        )
        self.source = self.enter_context(closing(source))
        self.editor = SiteEditor(Draft.first(source.configuration), None, Saver(options, folder))
        journal = self.enter_context(closing(Journal(out))) if out else None
        say = self.said.append
        outlets = Outlets(self.board, say, say, lambda *pose: self.poses.append(pose), journal)
        self.station = self.enter_context(closing(Station(source, self.editor, outlets)))

    @property
    def status(self):
        return self.board.news(Cursor(), None)[0]["status"]

    @property
    def anchors(self):
        return {each["id"]: complex(each["x"], each["y"]) for each in self.status["anchors"]}

    def until(self, condition):
        return until(lambda: self.station.step() or condition(), lambda: self.status)

    def warns(self, text):
        self.until(lambda: any(text in each for each in self.status["warnings"]))

    def feed(self, lines, sender=""):
        """Returns when the station has had them all. A last line of other text marks that."""
        for line in lines:
            self.wire.lines.put((line, sender))
        mark = f"mark {wall_clock()}"
        self.wire.lines.put((mark,))
        while not any(mark in text for text in self.source.drops.latest.values()):
            self.station.step()

    def do(self, name, **values):
        """As the server's worker would, beside the station."""
        outcome = []

        def obey():
            try:
                outcome.append(self.editor.obey({"do": name} | values))
            except Exception as error:
                outcome.append(error)

        Thread(target=obey).start()
        self.until(lambda: outcome)
        self.station.step()
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        return outcome[0]
