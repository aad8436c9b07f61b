"""The page's set-up by a minute's walk, in random clear rooms with four anchors."""

import sys
import tempfile
from pathlib import Path
from random import Random

import numpy as np
from goals import Goals

from csrukf_ros.errors import CsrukfError
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.radio import RadioErrors
from csrukf_ros.simulation.scenarios import Scenario
from csrukf_ros.simulation.world import World
from support.stations import Bench, aligned_rmse, timed_lines

ROOMS = 40
CORNERS = (0, 0), (1, 0), (1, 1), (0, 1)


class Room:
    """The smallest is a desk, where the tag is level with the anchors."""

    def __init__(self, seed):
        random = Random(seed)
        width = random.choice([1.5, 3, 4, 6, 8, 12, 20])
        self.size = np.array([width, width * random.uniform(0.6, 1)])
        self.anchor_height, self.tag_height = (2.2, 1.1) if width > 2 else (0.0, 0.0)
        self.anchors = {
            str(number): (*self._near(corner, random), self.anchor_height)
            for number, corner in enumerate(CORNERS)
        }
        noise, offset = random.choice([0.03, 0.06, 0.1]), random.choice([0, 0, 0.3, 0.6])
        self.radio = RadioErrors(noise=noise, offset=offset)
        self.speed = min(random.choice([0.6, 1, 1.3]), width / 4)

    def walk(self, seconds, seed):
        """From one random place to the next."""
        random = Random(seed)
        route = [self.size * [random.uniform(0.08, 0.92) for _ in "xy"] for _ in range(40)]
        world = World(self.anchors, np.array(route).tolist(), speed=self.speed)
        scenario = Scenario(world, self.radio, tag_height=self.tag_height)
        return list(Simulation(scenario, seed).run(seconds))

    def _near(self, corner, random):
        return (self.size * [each + random.uniform(-0.05, 0.05) for each in corner]).tolist()


def outcome(seed, folder):
    """The aligned errors of a later track and of the anchors, and how many were placed."""
    room = Room(seed)
    with Bench(folder) as bench:
        bench.do("walk", anchor_height=room.anchor_height, tag_height=room.tag_height)
        bench.feed(timed_lines(room.walk(60, seed)))
        try:
            bench.do("save")
        except CsrukfError:
            return np.nan, np.nan, 0
    found, later = bench.anchors, room.walk(40, seed + 100)
    with Bench(folder, params=folder / "site.yaml") as bench:
        bench.feed(timed_lines(later))
    track = [complex(dot.x, dot.y) for _, dot in bench.poses]
    truth = [complex(*each.truth[:2]) for each in later[-len(track) :]]
    places = [complex(*room.anchors[name][:2]) for name in found]
    return aligned_rmse(track, truth), aligned_rmse(list(found.values()), places), len(found)


def main():
    goals, rows = Goals(), []
    for seed in range(ROOMS):
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(outcome(seed, Path(scratch)))
    tracks, anchors, counts = np.transpose(rows)
    for name, errors, limit in (("track", tracks, 0.15), ("anchors", anchors, 1.0)):
        measured = f"median {np.nanmedian(errors):.3f}"
        goals.at_most(f"worst aligned RMSE of the {name} (m)", measured, np.nanmax(errors), limit)
    measured = f"{(counts == 0).sum()} have no site, and {(counts == 3).sum()} three anchors"
    goals.at_most("rooms that need a longer walk", measured, (counts < 4).sum(), 8)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
