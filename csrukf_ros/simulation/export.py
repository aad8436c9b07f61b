"""Writes a simulated drive as a CSV folder."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.simulation.drive import Moment
from csrukf_ros.simulation.scenarios import Scenario


def parameters_of(scenario: Scenario) -> dict[str, object]:
    """What a user would have to tell the tracker about this scenario."""
    values: dict[str, object]
    if scenario.tags:
        values = {f"tags.{name}": place for name, place in scenario.tags.items()}
    else:
        x, y = scenario.mount
        values = {"tag_height": scenario.tag_height, "tag_offset.x": x, "tag_offset.y": y}
    if scenario.dimensions == 3:
        values["dimensions"] = 3
    if scenario.imu:
        values["imu_topic"] = "imu"
    return values | {f"anchors.{name}": place for name, place in scenario.world.anchors.items()}


def write_csv_folder(folder: Path, scenario: Scenario, moments: Iterable[Moment]) -> None:
    for kind, places in (("anchor", scenario.world.anchors), ("tag", scenario.tags)):
        if rows := [f"{name},{x},{y},{z}\n" for name, (x, y, z) in places.items()]:
            (folder / f"{kind}s.csv").write_text(f"{kind}_id,x,y,z\n" + "".join(rows))
    is_spatial = scenario.dimensions == 3
    range_columns = _range_columns(scenario)
    headers = {
        "ranges": ",".join(range_columns),
        "truth": "x,y,yaw,z,roll,pitch" if is_spatial else "x,y,yaw",
    }
    if scenario.odometry:
        headers["odometry"] = "vx,vy,yaw_rate"
    if scenario.imu:
        headers["imu"] = "ax,ay,az,gx,gy,gz"
    with ExitStack() as stack:
        files = {name: stack.enter_context((folder / f"{name}.csv").open("w")) for name in headers}
        for name, file in files.items():
            file.write(f"time,{headers[name]}\n")
        for moment in moments:
            for name, values in _rows(moment, range_columns, is_spatial):
                files[name].write(f"{format_stamp(moment.stamp)},{','.join(map(str, values))}\n")


def _range_columns(scenario: Scenario) -> list[str]:
    columns = ["anchor_id", "range"]
    if scenario.radio.labelled:
        columns.append("nlos")
    if scenario.radio.powers:
        columns += ["rx_power", "fp_power"]
    if scenario.tags:
        columns.append("tag_id")
    return columns


def _rows(
    moment: Moment, range_columns: list[str], is_spatial: bool
) -> Iterator[tuple[str, Iterable[object]]]:
    """Each with the name of its file."""
    truth = (*moment.truth, *moment.level) if is_spatial else moment.truth
    yield "truth", [f"{value:.6f}" for value in truth]
    if moment.epoch:
        for each in moment.epoch.ranges:
            yield "ranges", [getattr(each, name) for name in range_columns]
    if moment.odometry:
        speed, yaw_rate = moment.wheel_velocity
        yield "odometry", (speed, 0, yaw_rate)
    if imu := moment.imu:
        yield "imu", (imu.ax, imu.ay, imu.az, imu.gx, imu.gy, imu.gz)
