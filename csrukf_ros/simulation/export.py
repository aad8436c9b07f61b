"""Writes a simulated drive as a CSV folder."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.simulation.drive import Moment
from csrukf_ros.simulation.scenarios import Scenario


def parameters_of(scenario: Scenario) -> dict[str, object]:
    """What a user would have to tell the tracker about this scenario."""
    tags = {f"tags.{name}": at for name, at in scenario.tags.items()}
    x, y = scenario.mount
    sole = {"tag_height": scenario.tag_height, "tag_offset.x": x, "tag_offset.y": y}
    return {
        **(tags or sole),
        **({"dimensions": 3} if scenario.dimensions == 3 else {}),
        **({"imu_topic": "imu"} if scenario.imu else {}),
        **{f"anchors.{name}": at for name, at in scenario.world.anchors.items()},
    }


def write_csv_folder(folder: Path, scenario: Scenario, moments: Iterable[Moment]) -> None:
    for kind, places in (("anchor", scenario.world.anchors), ("tag", scenario.tags)):
        if rows := [f"{name},{x},{y},{z}\n" for name, (x, y, z) in places.items()]:
            (folder / f"{kind}s.csv").write_text(f"{kind}_id,x,y,z\n" + "".join(rows))
    radio, is_spatial = scenario.radio, scenario.dimensions == 3
    columns = [
        "anchor_id",
        "range",
        *["nlos"] * radio.labelled,
        *["rx_power", "fp_power"] * radio.powers,
    ]
    columns += ["tag_id"] * bool(scenario.tags)
    headers = {
        "ranges": ",".join(columns),
        "truth": "x,y,yaw" + ",z,roll,pitch" * is_spatial,
        "odometry": scenario.odometry and "vx,vy,yaw_rate",
        "imu": scenario.imu and "ax,ay,az,gx,gy,gz",
    }
    with ExitStack() as stack:
        files = {
            n: stack.enter_context((folder / f"{n}.csv").open("w")) for n in headers if headers[n]
        }
        for name, file in files.items():
            file.write(f"time,{headers[name]}\n")
        for moment in moments:
            truth = moment.truth + moment.level * is_spatial
            lines: list[tuple[str, Iterable[object]]] = [("truth", (f"{v:.6f}" for v in truth))]
            for each in moment.epoch.ranges if moment.epoch else ():
                lines.append(("ranges", [getattr(each, name) for name in columns]))
            if moment.odometry:
                lines.append(("odometry", (moment.wheel_velocity[0], 0, moment.wheel_velocity[1])))
            if moment.imu:
                lines.append(("imu", moment.imu[1:7]))
            for name, values in lines:
                files[name].write(f"{format_stamp(moment.stamp)},{','.join(map(str, values))}\n")
