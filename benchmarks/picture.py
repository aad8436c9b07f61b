"""Draws the README's pictures into docs/images."""

import time
from pathlib import Path

import numpy as np
from PIL import Image

from csrukf_ros.evaluation import figures
from csrukf_ros.evaluation.baselines import Ekf
from csrukf_ros.evaluation.run import run
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.browser import Tab, chromium
from support.running import Running

IMAGES = Path(__file__).parents[1] / "docs/images"


def track():
    scenario = SCENARIOS["building"]
    world, moments = scenario.world, list(Simulation(scenario).run(105))
    filters = {"csrukf_ros": Tracker(world.anchors), "EKF": Ekf(world.anchors, Settings(), "EKF")}
    events = [event for moment in moments for event in moment.events]
    tracks = {name: run(each, events).poses for name, each in filters.items()}
    truth = np.array([each.truth for each in moments])
    figure = figures.track_figure(world.anchors, tracks, truth, world.walls)
    figure.savefig(IMAGES / "track.png", dpi=75)


def page():
    with Running(Path.cwd(), "live", "sim") as live, chromium() as browser:
        tab = Tab(browser, live.address, {"width": 1120, "height": 500})
        tab.page.get_by_role("button", name="cart").click()
        time.sleep(36)  # for the trails
        tab.page.screenshot(path=IMAGES / "page.png")
    Image.open(IMAGES / "page.png").save(IMAGES / "page.png", optimize=True)


if __name__ == "__main__":
    track()
    page()
