"""Figures against the limits that guard them from regression."""

import os
import platform
from pathlib import Path


class Goals:
    """Prints a Markdown table of figures against their limits, and remembers a breach."""

    def __init__(self):
        self.missed = False
        cpu = next(
            (
                line.partition(":")[2].strip()
                for line in Path("/proc/cpuinfo").read_text().splitlines()
                if "model name" in line
            ),
            platform.machine(),
        )
        print(f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
        print("| work | measured | figure | limit |\n| --- | --- | --- | --- |", flush=True)

    def at_most(self, work, measured, figure, goal):
        self.missed |= not figure <= goal
        verdict = "" if figure <= goal else " EXCEEDED"
        print(f"| {work} | {measured} | {figure:.3g} | ≤ {goal:g}{verdict} |", flush=True)

    def ratio(self, work, ours, peer, goal):
        self.at_most(work, f"{ours * 1e6:.0f} µs against {peer * 1e6:.0f} µs", ours / peer, goal)
