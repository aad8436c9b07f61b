"""Writes a simulated drive as a CSV folder."""

from collections.abc import Iterable
from pathlib import Path

from csrukf_ros.inputs.text import format_stamp
from csrukf_ros.simulation.drive import Moment
from csrukf_ros.simulation.scenarios import Scenario


def parameters_of(scenario: Scenario) -> dict[str, object]:
    """What a user would have to tell the tracker about this scenario."""
    return {
        "tag_height": scenario.tag_height,
        "tag_offset.x": scenario.mount.x,
        "tag_offset.y": scenario.mount.y,
        **{f"anchors.{name}": at for name, at in scenario.world.anchors.items()},
    }


def write_csv_folder(folder: Path, scenario: Scenario, moments: Iterable[Moment]) -> None:
    rows = [f"{name},{x},{y},{z}\n" for name, (x, y, z) in scenario.world.anchors.items()]
    (folder / "anchors.csv").write_text("anchor_id,x,y,z\n" + "".join(rows))
    labelled, powers = scenario.radio.labelled, scenario.radio.powers
    with (
        (folder / "ranges.csv").open("w") as ranges,
        (folder / "truth.csv").open("w") as truth,
        (folder / "odometry.csv").open("w") as odometry,
    ):
        ranges.write(f"time,anchor_id,range{',nlos' * labelled}{',rx_power,fp_power' * powers}\n")
        truth.write("time,x,y,yaw\n")
        odometry.write("time,vx,vy,yaw_rate\n")
        for moment in moments:
            time = format_stamp(moment.stamp)
            truth.write(f"{time},{','.join(f'{value:.6f}' for value in moment.truth)}\n")
            for each in moment.epoch.ranges if moment.epoch else ():
                extras = f",{each.nlos}" * labelled + f",{each.rx_power},{each.fp_power}" * powers
                ranges.write(f"{time},{each.anchor_id},{each.range}{extras}\n")
            if moment.odometry:
                odometry.write(f"{time},{moment.wheel_velocity[0]},0,{moment.wheel_velocity[1]}\n")
    if not scenario.odometry:
        (folder / "odometry.csv").unlink()
