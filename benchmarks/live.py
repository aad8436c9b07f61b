"""`csrukf live` with Chromium attached: from the box to a dot, a walk, and many tags."""

import argparse
import os
import socket
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from goals import Goals

from csrukf_ros.inputs.lines.formats import stamped
from csrukf_ros.tracking.events import SECOND, Range, RangeEpoch
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tracker import Tracker
from support.browser import Tab, chromium
from support.fleets import CARRIED, walks
from support.kit import Kit, drive, lec
from support.processes import cpu_seconds, resident
from support.running import OWN, Running
from support.stations import aligned_rmse, line_of, ranges_of, timed_lines, walk

TAGS, SECONDS, SETTLING, RATE = 50, 40, 5, 10
IS_MOVING = "[...app.scene.tags.values()].some((t) => app.scene.isTrusted(t) && t.trail.length > 1)"
# For each pose, the time from its line's stamp to the end of the first drawing that has it.
TIME_THE_PAINTER = """() => {
  const [paint, drawn] = [app.painter.paint.bind(app.painter), new Map()];
  window.delays = [];
  app.painter.paint = (...all) => {
    paint(...all);
    for (const { id, dot } of app.scene.tags.values()) {
      if (drawn.has(id) && drawn.get(id) !== dot.time) delays.push(Date.now() - 1000 * dot.time);
      drawn.set(id, dot.time);
    }
  };
}"""


def first_dot(goals, browser, folder, program):
    """A DWM1001 that sleeps, and whose shell is still to be opened. Chromium is running."""
    lines, device = [lec(heard) for _, heard in drive(60)], folder / "dwm"
    with ExitStack() as stack:
        with Kit(device, lines, is_asleep=True):
            began = time.monotonic()
            live = stack.enter_context(Running(folder, "live", device, program=program))
            tab = Tab(browser, live.address)
            tab.until(IS_MOVING)
            took = time.monotonic() - began
            goals.at_most("from the command to a moving dot (s)", "a sleeping DWM1001", took, 5)
        tab.shows("#tags", "silent")
        with Kit(device, lines, is_asleep=True):
            began = time.monotonic()
            tab.until(IS_MOVING)
            goals.at_most("from plugging it in again (s)", "the same", time.monotonic() - began, 5)
    tab.page.close()


def walked_site(goals, browser, folder, program):
    """In real time, by the page's buttons. Another walk is then tracked with the saved file."""
    device = folder / "mauwb"
    with (
        Kit(device, map(line_of, walk(120, seed=20)), is_on=True),
        Running(folder, "live", device, program=program) as live,
    ):
        tab = Tab(browser, live.address)
        tab.page.fill("#anchor-height", "2")
        tab.page.fill("#tag-height", "1")
        tab.page.click("#walk")
        time.sleep(60)
        tab.page.click("#save")
        tab.shows("#answer", "saved in")
        tab.page.close()
    later = walk(60, seed=21, route=1)
    with Running(folder, "live", "-", "--params", "site.yaml", "--json", program=program) as live:
        live.write(timed_lines(later))
        live.wait()
    track = [complex(each["x"], each["y"]) for each in live.poses]
    rmse = aligned_rmse(track, [complex(*each.truth[:2]) for each in later[-len(track) :]])
    goals.at_most("aligned RMSE in a site from a minute's walk (m)", "four anchors", rmse, 0.15)


def many_tags(goals, browser, folder, _program):
    """Over UDP, with the command on one core, and Chromium and the sender on the others.

    It is always our own program, since another Python rounds otherwise than the lone trackers here.
    """
    moments, anchors = walks(range(TAGS), SECONDS), list(CARRIED.world.anchors.values())
    site = [f"--set=anchors.{number}={list(at)}" for number, at in enumerate(anchors)]
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    source, pinned = f"udp://127.0.0.1:{address[1]}", ("taskset", "-c", "0", *OWN)
    with Running(folder, "live", source, "--json", *site, program=pinned) as live:
        tab, pid = Tab(browser, live.address), live.process.pid
        began, used = time.monotonic(), cpu_seconds(pid)
        sent = send(moments, address, lambda: tab.value(TIME_THE_PAINTER))
        cores = (cpu_seconds(pid) - used) / (time.monotonic() - began)
        delays, megabytes = tab.value("delays"), resident(pid, "VmHWM")
        time.sleep(1)
        live.stop()
    goals.at_most(f"cores for {TAGS} tags", "at 10 Hz each, among walls", cores, 1)
    goals.at_most("peak memory (MB)", "resident", megabytes, 400)
    measured = f"{len(delays)} poses; median {np.median(delays):.0f}, worst {max(delays):.0f}"
    goals.at_most("from a line to its drawing, p99 (ms)", measured, np.quantile(delays, 0.99), 150)
    gap = max_gap_from_alone(live.poses, sent, anchors)
    goals.at_most("largest gap from the same tag alone (m)", f"{len(live.poses)} poses", gap, 1e-6)


def send(moments, address, when_settled):
    """The tags take turns. Returns each one's epochs, as its lines have them."""
    sent, began = defaultdict(list), time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as kit:
        for step, together in enumerate(zip(*moments.values(), strict=True)):
            if step == SETTLING * RATE:
                when_settled()
            for tag, moment in enumerate(together):
                time.sleep(max(began + (step + tag / TAGS) / RATE - time.monotonic(), 0))
                stamp = time.time_ns()
                kit.sendto(stamped(stamp, line_of(moment, tag)).encode(), address)
                lengths = (float(f"{100 * each:.0f}") * 0.01 for each in ranges_of(moment))
                sent[tag].append(RangeEpoch(stamp, [Range(*each) for each in enumerate(lengths)]))
    return sent


def max_gap_from_alone(poses, sent, anchors):
    """Infinite if a pose is missing."""
    live = {(each["tag"], each["time"]): complex(each["x"], each["y"]) for each in poses}
    gaps = []
    for tag, epochs in sent.items():
        alone = Tracker({str(number): at for number, at in enumerate(anchors)}, Settings())
        for estimate in (each for epoch in epochs for each in alone.process(epoch)):
            shown = live.get((str(tag), estimate.stamp / SECOND), np.inf)
            gaps.append(abs(shown - complex(estimate.x, estimate.y)))
    return max(gaps)


def main():
    parts = {"dot": first_dot, "walk": walked_site, "tags": many_tags}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--program", help="for dot and walk, a csrukf that pip has installed")
    options, goals = parser.parse_args(), Goals()
    program = OWN
    if options.program:  # which must see nothing of this environment
        program = "env", "-i", options.program
    cores = os.sched_getaffinity(0)
    for name in [options.only] if options.only else parts:
        os.sched_setaffinity(0, cores - {0} if name == "tags" else cores)
        with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
            parts[name](goals, browser, Path(scratch), program)
    return goals.missed


if __name__ == "__main__":
    sys.exit(main())
