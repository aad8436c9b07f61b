"""Several tags that are carried through one simulated site."""

from dataclasses import replace

import numpy as np

from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.tracking.events import RangeEpoch, TagRange
from support.learning import SMALL, simulation_of

CARRIED = replace(SMALL, odometry=None)


def walks(tags, seconds, scenario=CARRIED):
    """By tag, its moments. Each starts at another corner, and every other goes the other way."""
    moments = {}
    for number, tag in enumerate(tags):
        route = np.roll(scenario.world.route, number // 2, axis=0)[:: -1 if number % 2 else 1]
        own = replace(scenario, world=replace(scenario.world, route=route.tolist()))
        moments[tag] = list(simulation_of(own, number).run(seconds))
    return moments


def epochs_of(moments):
    """Every tag's, in order of time."""
    epochs = [
        RangeEpoch(
            moment.stamp, [TagRange(*each, tag) for each in moment.epoch.ranges], moment.stamp
        )
        for tag, own in moments.items()
        for moment in own
    ]
    return sorted(epochs, key=lambda each: each.stamp)


def write_fleet(folder, moments, anchors=CARRIED.world.anchors):
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"{name},{x},{y},{z}\n" for name, (x, y, z) in anchors.items()]
    (folder / "anchors.csv").write_text("anchor_id,x,y,z\n" + "".join(rows))
    with (folder / "ranges.csv").open("w", encoding="utf-8") as file:
        file.write("time,tag_id,anchor_id,range\n")
        for stamp, ranges, _ in epochs_of(moments):
            for each in ranges:
                file.write(f"{format_stamp(stamp)},{each.tag_id},{each.anchor_id},{each.range}\n")
    return folder
