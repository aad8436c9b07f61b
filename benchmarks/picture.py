"""Draws the README's picture: scripts/run python benchmarks/picture.py docs/images/track.png"""

import sys

import numpy as np

from csrukf_ros.evaluation import figures
from csrukf_ros.evaluation.baselines import Ekf
from csrukf_ros.evaluation.run import run
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker

scenario = SCENARIOS["building"]
world, moments = scenario.world, list(Simulation(scenario).run(105))
filters = {"csrukf_ros": Tracker(world.anchors), "EKF": Ekf(world.anchors, Settings(), "EKF")}
events = [event for moment in moments for event in moment.events]
tracks = {name: run(each, events).poses for name, each in filters.items()}
figure = figures.track_figure(
    world.anchors, tracks, np.array([m.truth for m in moments]), world.walls
)
figure.savefig(sys.argv[1], dpi=75)
