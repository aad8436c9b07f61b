"""Whether `learn: true` lasts, and what it costs the running node."""

import argparse
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from goals import Goals

from csrukf_ros.site.learning import teacher
from csrukf_ros.site.rigid import onto
from support.floors import floor
from support.learning import learner_of, live_a_day, simulation_of
from support.processes import cpu_seconds, resident

DAYS, FIRST_DAY, DAY = 30, 330, 150  # and their seconds
WANDER = 0.25  # m by which each day's route differs at its corners
FLOORS, LAP = 10, 110  # and the seconds of a lap, roughly
SETTLED = 50  # poses
LIVE, PLAIN = 430, 150  # s. The first takes in the largest fit that there is.


def moments_of(site, day):
    """Every other day goes the other way round."""
    scenario, random = floor(site), np.random.default_rng(day)
    route = np.array(scenario.world.route)[:: -1 if day % 2 else 1]
    route = np.roll(route + random.uniform(-WANDER, WANDER, route.shape), day, axis=0)
    scenario = replace(scenario, world=replace(scenario.world, route=route.tolist()))
    return list(simulation_of(scenario, day, site).run(DAY if day else FIRST_DAY))


def timed_fits():
    """A list, to which each fit from now on adds its seconds."""
    seconds, learn = [], teacher.learn

    def timed(task):
        began = time.process_time()
        try:
            return learn(task)
        finally:
            seconds.append(time.process_time() - began)

    teacher.learn = timed
    return seconds


def month(goals, folder, site, is_measured, fits):
    """The same test drive is tracked, and nothing learnt from it, after days 3 and 30."""
    name, file = (
        f"floor {site}, {'exact' if is_measured else 'no'} anchors",
        folder / f"{site}.json",
    )
    anchors = floor(site).world.anchors if is_measured else {}
    tests, sizes, slowest, changes = {}, [], [], set()
    for day in range(DAYS):
        fits.clear()
        changes |= live_a_day(
            file, moments_of(site, day), anchors, anchor_height=2.4
        ).learner.changes.keys()
        sizes.append(file.stat().st_size / 1e3)
        slowest.append(max(fits))
        if day + 1 in (1, 3, DAYS):
            tests[day + 1] = tested(file, site, anchors)
    frames = {day: onto(each.track, each.truth) for day, each in tests.items()}
    track = tests[1].track
    moved = np.abs(frames[DAYS](track) - frames[1](track)).max()
    goals.at_most(f"{name}: the frame's move (m)", "at its worst, from day 1", moved, 0.05)
    frame = (lambda track: track) if is_measured else frames[1]
    third, last = (tests[day].rmse(SETTLED, frame) for day in (3, DAYS))
    goals.at_most(
        f"{name}: day 30 over day 3", f"{last:.3f} m against {third:.3f} m", last / third, 1
    )
    measured = ", ".join(f"{sizes[day - 1]:.0f}" for day in (1, 10, 20, 30))
    goals.at_most(
        f"{name}: the file on day 30 over day 20",
        f"{measured} kB on days 1, 10, 20, 30",
        sizes[-1] / sizes[19],
        1.15,
    )
    early, late = np.median(slowest[10:20]), np.median(slowest[20:])
    goals.at_most(
        f"{name}: a fit's time, likewise", f"{late:.1f} s against {early:.1f} s", late / early, 1.15
    )
    goals.at_most(f"{name}: changes named", ", ".join(changes) or "none happened", len(changes), 0)


def tested(file, site, anchors):
    copy = file.with_name("test.json")
    copy.write_bytes(file.read_bytes())
    with fitting_nothing():
        return live_a_day(copy, moments_of(site, 100), anchors)


@contextmanager
def fitting_nothing():
    marks, teacher.MARKS = teacher.MARKS, (10**6,)
    try:
        yield
    finally:
        teacher.MARKS = marks


def never_restarted(goals, folder):
    learner, used = learner_of(folder / "one.json", {}, [], anchor_height=2.4), []
    for day in range(DAYS):
        for moment in moments_of(0, day):
            for event in moment.events:
                learner.process(event)
        used.append(resident())
    learner.close()
    early, late = max(used[10:20]), max(used[20:])
    goals.at_most(
        "never restarted: memory, likewise",
        f"{late:.0f} MB against {early:.0f} MB",
        late / early,
        1.05,
    )


def second_laps(goals):
    """From nothing, against a tracker that is given the anchors and learns nothing."""
    for site in range(FLOORS):
        moments = list(simulation_of(floor(site), 0, site).run(2 * LAP))
        found = live_a_day(None, moments, {}, anchor_height=2.4)
        with fitting_nothing():
            given = live_a_day(None, moments, floor(site).world.anchors)
        lap = -10 * LAP
        error = found.rmse(lap, onto(found.track[lap:], found.truth[lap:]))
        measured = f"{given.rmse(lap):.3f} with exact anchors"
        goals.at_most(f"floor {site}: the second lap from nothing (m)", measured, error, 0.15)


def live(goals, folder):
    """The building over DDS, in real time. Without learning, the node is given the anchors."""
    import rclpy

    from support.graph import stay_on_this_host

    stay_on_this_host()
    rclpy.init()
    plain = round_trips(folder, PLAIN, {}, floor(0))
    values = {"learn": True, "anchor_height": 2.4, "survey_file": "live.json"}
    learning = round_trips(folder, LIVE, values, None)
    rclpy.shutdown()
    goals.ratio("latency with learning, 99th percentile", learning["p99"], plain["p99"], 1.5)
    share = learning["cores"] - plain["cores"]
    goals.at_most("cores that learning takes", f"{learning['cores']:.2f} in all", share, 0.25)
    more = learning["memory"] - plain["memory"]
    goals.at_most("memory that it takes (MB)", f"{learning['memory']:.0f} in all", more, 500)
    goals.at_most("seconds until it tracks", "a lap takes about 110", learning["start"], 110)
    goals.at_most(
        "the error on the next lap (m)", "in the first lap's frame", learning["rmse"], 0.15
    )


def round_trips(folder, seconds, values, scenario):
    from csrukf_ros.inputs.messages.frames import stamp_of
    from support.graph import Graph, pose_of

    graph, moments = Graph(folder), list(simulation_of(floor(0), 0).run(seconds))
    pid = graph.start_node(values, scenario).popen.pid
    graph.play(moments[0])
    trips, memory, began, used = [], 0.0, time.monotonic(), cpu_seconds(pid)
    for count, moment in enumerate(moments[1:], 1):
        graph.play(moment, ["tf"])
        graph.spin(max(began + count / 10 - time.monotonic(), 1e-3))
        sent, answered = time.perf_counter(), len(graph.poses)
        graph.play(moment, ["uwb/ranges"])
        if answered:
            graph.pose_for(moment.stamp)
            trips.append(time.perf_counter() - sent)
        memory = max(memory, resident(pid) + sum(map(peak_of, children(pid))))
        graph.spin(0.02)
    cores = (cpu_seconds(pid) - used) / (time.monotonic() - began)
    poses = {stamp_of(each.header.stamp): complex(*pose_of(each)[:2]) for each in graph.poses}
    graph.close()
    track = np.array([poses.get(each.stamp, np.nan) for each in moments])
    truth = np.array([complex(*each.truth[:2]) for each in moments])
    first = int(np.isfinite(track).argmax())
    frame = onto(track[first + SETTLED : 1100], truth[first + SETTLED : 1100])
    rmse = np.sqrt(np.mean(np.abs(frame(track) - truth)[1100:2200] ** 2))
    return {
        "p99": np.percentile(trips, 99),
        "cores": cores,
        "memory": memory,
        "start": first / 10,
        "rmse": rmse,
    }


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [child for each in lists for child in each.read_text().split()]


def peak_of(pid):
    try:
        return resident(pid, "VmHWM")
    except (OSError, TypeError):  # it has just ended
        return 0.0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("days", "laps", "live"))
    only, goals = parser.parse_args().only, Goals()
    with tempfile.TemporaryDirectory() as scratch:
        if only in (None, "days"):
            never_restarted(goals, Path(scratch))
            fits = timed_fits()
            for site, is_measured in ((1, True), (2, False), (3, False)):
                month(goals, Path(scratch), site, is_measured, fits)
        if only in (None, "laps"):
            second_laps(goals)
        if only in (None, "live"):
            live(goals, Path(scratch))
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
