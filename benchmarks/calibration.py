"""Whether `csrukf calibrate` is honest, and what it costs."""

import argparse
import io
import os
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from goals import Goals

from csrukf_ros.simulation.drive import Simulation
from support.floors import ROUTES, set_up, write_drive
from support.sites import BUILDING

FLOORS = 20


def floor(seed):
    printed = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as scratch,
        redirect_stdout(printed),
        redirect_stderr(printed),
    ):
        return set_up(Path(scratch), seed, list(ROUTES)[seed % len(ROUTES)])


def honesty(goals):
    with Pool(2) as pool:
        outcomes = pool.map(floor, range(FLOORS), 1)
    inside = np.concatenate([each.inside for each in outcomes])
    counted = f"{inside.sum()} of {len(inside)} inside"
    goals.at_most("anchors outside their stated 95 % bound", counted, 1 - inside.mean(), 0.1)
    for first, route in enumerate(ROUTES):
        _, expected, later, coverage = zip(*outcomes[first :: len(ROUTES)], strict=True)
        ratios = np.divide(later, expected)
        measured = (
            f"{np.mean(later):.3f} m against {np.mean(expected):.3f} m; ratios {ratios.min():.2f} "
            f"to {ratios.max():.2f}; {np.mean(coverage):.0%} in the ellipse"
        )
        factor = np.exp(np.abs(np.log(ratios).mean()))
        goals.at_most(
            f"{route}: a later drive's error and the one to expect", measured, factor, 1.5
        )


def cost(minutes):
    """CPU seconds and peak megabytes of the command, with no reference and no anchor placed."""
    with tempfile.TemporaryDirectory() as scratch:
        unplaced = [(np.nan, np.nan, z) for _, _, z in BUILDING.world.anchors.values()]
        write_drive(
            Path(scratch), BUILDING, Simulation(BUILDING).run(60 * minutes), False, unplaced
        )
        command = ["csrukf", "calibrate", scratch, "--out", f"{scratch}/site.yaml"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"calibrating {minutes} minutes failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def speed(goals):
    seconds, megabytes = cost(10)
    goals.at_most("ten minutes with eight anchors: CPU (s)", "the whole command", seconds, 60)
    goals.at_most("the same: peak memory (MB)", "resident", megabytes, 1000)
    longer, more = cost(100)
    goals.at_most("100 minutes against ten: CPU", f"{longer:.0f} s", longer / seconds, 15)
    goals.at_most("the same: peak memory", f"{more:.0f} MB", more / megabytes, 15)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("honesty", "speed"))
    only, goals = parser.parse_args().only, Goals()
    if only != "speed":
        honesty(goals)
    if only != "honesty":
        speed(goals)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
