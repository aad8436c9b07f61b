"""Simulated floors, and what becomes of one that is set up from a drive."""

import re
from dataclasses import replace
from math import nan
from typing import NamedTuple

import numpy as np

from csrukf_ros.evaluation.metrics import CHI2_95, is_covered
from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.export import write_csv_folder
from csrukf_ros.site.rigid import onto
from support.commands import csrukf, replay, trajectory
from support.sites import BUILDING

# What the user has: a reference or not, and by how much each anchor's x and y may be off.
ROUTES = {
    "taped anchors and a reference": (True, 0.5),
    "exact anchors": (False, 0.0),
    "taped anchors": (False, 0.5),
    "no anchors": (False, nan),
}


class Outcome(NamedTuple):
    """`inside` says of each anchor whether its 95 % bound holds its true place."""

    inside: list[bool]
    expected: float
    later: float
    coverage: float


def floor(seed):
    """The building at another size, with other walls and six to eight of its anchors."""
    random, world = np.random.default_rng(seed), BUILDING.world
    stretch = (*random.uniform(0.6, 1.1, 2), 1.0)
    world = world.stretched_to(
        {n: np.multiply(at, stretch).round(2).tolist() for n, at in world.anchors.items()}
    )
    kept = sorted(random.permutation(list(world.anchors))[: random.integers(6, 9)].tolist())
    world = replace(world, anchors={name: world.anchors[name] for name in kept})
    return replace(
        BUILDING, world=world, radio=replace(BUILDING.radio, wall_bias=random.uniform(0.2, 0.6))
    )


def write_drive(folder, scenario, moments, has_truth=True, anchors=None):
    """`anchors` are rows in place of the true ones, and NaN is an empty cell."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv_folder(folder, scenario, moments)
    if not has_truth:
        (folder / "truth.csv").unlink()
    if anchors is not None:
        rows = [
            ",".join(map(str, [n, *at]))
            for n, at in zip(scenario.world.anchors, anchors, strict=True)
        ]
        (folder / "anchors.csv").write_text(
            "\n".join(["anchor_id,x,y,z", *rows]).replace("nan", "")
        )
    return folder


def read_site(path):
    """The settings, the anchors by name, and the stated deviations of their x and y."""
    settings, anchors = configure(read_parameters(path), print)
    stds = re.findall(r"x \S+ ± (\S+), y \S+ ± ([\d.]+)", path.read_text(encoding="utf-8"))
    return settings, anchors, np.array(stds, dtype=float)


def set_up(folder, seed, route, seconds=250, later_seconds=100):
    """Calibrates from one drive, and tracks a later one that goes the other way round."""
    scenario, (has_truth, slack) = floor(seed), ROUTES[route]
    true = np.array(list(scenario.world.anchors.values()))
    given = true + np.random.default_rng(seed).uniform(-1, 1, true.shape) * (slack, slack, 0)
    moments = list(Simulation(scenario, seed).run(seconds))
    write_drive(folder / "first", scenario, moments, has_truth, given)
    assert csrukf("calibrate", folder / "first", "--out", folder / "site.yaml") == 0
    _, anchors, stds = read_site(folder / "site.yaml")
    found = np.array([complex(*at[:2]) for at in anchors.values()])
    places = np.array([complex(*scenario.world.anchors[name][:2]) for name in anchors])
    if np.isnan(slack):
        x, y, yaw = moments[0].truth
        places = (places - complex(x, y)) * np.exp(-1j * yaw)
    distances = ((found - places).real / stds[:, 0]) ** 2 + (
        (found - places).imag / stds[:, 1]
    ) ** 2

    back = replace(scenario, world=replace(scenario.world, route=scenario.world.route[::-1]))
    moments = list(Simulation(back, seed).run(later_seconds))
    write_drive(folder / "later", back, moments, has_truth=False)
    replay(folder / "later", folder / "out", "--params", folder / "site.yaml")
    poses = trajectory(folder / "out")[1][50 - len(moments) :]
    track, truth = poses[:, :2] @ (1, 1j), np.array([complex(*m.truth[:2]) for m in moments[50:]])
    if slack and not has_truth:  # the frame is the site's own
        truth = onto(truth, track)(truth)
    errors = np.column_stack([(track - truth).real, (track - truth).imag])
    return Outcome(
        inside=(distances < CHI2_95).tolist(),
        expected=float(
            re.search(r"Expect about (\S+) m", (folder / "site.yaml").read_text(encoding="utf-8"))[
                1
            ]
        ),
        later=float(np.sqrt(np.mean(np.abs(track - truth) ** 2))),
        coverage=float(is_covered(errors, poses[:, 3:6]).mean()),
    )
