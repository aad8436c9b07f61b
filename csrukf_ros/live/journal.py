"""`--out`: what the tracker was given, as a CSV folder that replay reads."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.parameter_file import format_parameters
from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.inputs.files.times import format_stamp
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.survey_file import format_site
from csrukf_ros.live.tag import tag_id_of
from csrukf_ros.simulation.floor_map import write_map
from csrukf_ros.site.parameter_text import parameter_values
from csrukf_ros.tracking.admission.anchors import name_of
from csrukf_ros.tracking.events import (
    AnchorPositions,
    Event,
    Height,
    Imu,
    ImuMount,
    OccupancyMap,
    Odometry,
    RangeEpoch,
    TagHeight,
    TagMount,
)

PARAMETERS, SURVEY, MAP = "params.yaml", "survey.json", "map.yaml"
_HEADINGS = {
    "ranges": "time,tag_id,anchor_id,range (m),nlos,rx_power,fp_power,std_dev (m)",
    "odometry": "time,x,y,yaw (rad)",
    "imu": "time,ax,ay,az,gx,gy,gz",
    "height": "time,z",
}
_FILES = *(f"{name}.csv" for name in (*_HEADINGS, "anchors")), PARAMETERS, SURVEY, MAP, "map.pgm"


class Journal:
    """`findings` say what it has failed to keep. Tracking goes on all the same."""

    def __init__(self, folder: Path) -> None:
        if taken := [name for name in _FILES if (folder / name).exists()]:
            raise CsrukfError(f"{folder} has {taken[0]} already: give a new folder as --out")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CsrukfError(f"cannot write to {folder}: {error.strerror}") from None
        self.folder = folder
        self.findings: dict[str, str] = {}
        self._files: dict[str, TextIO] = {}
        self._values: dict[str, Any] = {}  # parameters that came as events
        self._tags: set[str] = set()
        self._described: tuple[object, ...] = ()

    def keep(self, event: Event) -> None:
        with self._writing():
            if isinstance(event, RangeEpoch):
                self._keep_ranges(event)
            elif isinstance(event, Odometry):
                self._write("odometry", event.stamp, (event.x, event.y, event.yaw))
            elif isinstance(event, Imu):
                force, rates = (event.ax, event.ay, event.az), (event.gx, event.gy, event.gz)
                self._write("imu", event.stamp, (*force, *rates))
            elif isinstance(event, Height):
                self._write("height", event.stamp, (event.z,))
            elif isinstance(event, OccupancyMap):
                write_map(self.folder, event)
                self._values["map_file"] = MAP
            elif isinstance(event, TagMount):
                self._values |= {"tag_offset.x": event.x, "tag_offset.y": event.y}
            elif isinstance(event, TagHeight):
                self._values["tag_height"] = event.z
            elif not (isinstance(event, AnchorPositions) or _is_centred_imu(event)):
                self.findings["log_lacks"] = (
                    f"the log in {self.folder} cannot hold all that this recording has: for the "
                    "same track, replay the recording itself"
                )

    def flush(self, given: Configuration, site: KnownSite, is_fleet: bool) -> None:
        """With the site as it is now."""
        role = "tags" if is_fleet and len(self._tags) > 1 else given.settings.role
        with self._writing():
            for file in self._files.values():
                file.flush()
            state = given, role, dict(self._values)
            if self._files and state != self._described:
                self._describe(given, site, role)
                self._described = state

    def close(self) -> None:
        for file in self._files.values():
            with self._writing():
                file.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.findings["log"] = f"the log in {self.folder} is not whole: {error.strerror}"

    def _keep_ranges(self, epoch: RangeEpoch) -> None:
        for each in epoch.ranges:
            tag = tag_id_of(each)
            if len(self._tags) < 2:
                self._tags.add(tag)
            rest = each.range, each.nlos, each.rx_power, each.fp_power, each.std_dev
            self._write("ranges", epoch.stamp, (tag, name_of(each.anchor_id), *rest))

    def _write(self, table: str, stamp: int, values: Iterable[object]) -> None:
        if table not in self._files:
            file = (self.folder / f"{table}.csv").open("x", encoding="utf-8", newline="")
            self._files[table] = file
            file.write(f"{_HEADINGS[table]}\n")
        csv.writer(self._files[table], lineterminator="\n").writerow((format_stamp(stamp), *values))

    def _describe(self, given: Configuration, site: KnownSite, role: str) -> None:
        settings = replace(given.settings, input=InputSettings(), learn=False, role=role)
        values = parameter_values(given._replace(settings=settings), SURVEY if site.anchors else "")
        if site.anchors:
            (self.folder / SURVEY).write_text(format_site(site), encoding="utf-8")
        text = format_parameters(values | self._values)
        (self.folder / PARAMETERS).write_text(text, encoding="utf-8")
        if given.anchors:
            with (self.folder / "anchors.csv").open("w", encoding="utf-8", newline="") as file:
                rows = [(name, *at) for name, at in given.anchors.items()]
                csv.writer(file).writerows([("anchor_id", "x (m)", "y (m)", "z (m)"), *rows])


def _is_centred_imu(event: Event) -> bool:
    """As replay assumes of imu.csv."""
    return isinstance(event, ImuMount) and not any(event)
