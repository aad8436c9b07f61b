"""The csrukf command, run in this process."""

import json

import numpy as np

from csrukf_ros.cli.main import main


def csrukf(*arguments):
    return main([str(argument) for argument in arguments])


def replay(source, out, *options, report=False):
    """metrics.json of a replay that must succeed."""
    options += () if report else ("--no-report",)
    assert csrukf("replay", source, "--out", out, *options) == 0
    return json.loads((out / "metrics.json").read_text())


def trajectory(out):
    """The times as text, and the numbers of trajectory.csv."""
    rows = [line.split(",") for line in (out / "trajectory.csv").read_text().splitlines()[1:]]
    return [row[0] for row in rows], np.array([row[1:8] + row[9:] for row in rows], dtype=float)


def assert_same_trajectory(first, second):
    (times, numbers), (other_times, other_numbers) = trajectory(first), trajectory(second)
    assert times == other_times
    np.testing.assert_allclose(numbers, other_numbers, atol=2e-6)
