"""Shares a user's parameter file among a launch's nodes, and says what it does not pass on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.anchor_parameters import ANCHOR_PREFIX
from csrukf_ros.inputs.layouts import TEXT_TOPIC
from csrukf_ros.inputs.lines.formats import FORMATS
from csrukf_ros.inputs.parameter_file import ParameterFile, Unquoted, is_the_localizers
from csrukf_ros.inputs.settings import ROS_OWN

MAP_SERVER = "map_server"
MANAGER = "lifecycle_manager_localization"  # the name that nav2's RViz panel looks for
EKF, SERIAL, SIMULATOR = "ekf_map", "uwb_serial", "uwb_simulator"
_REAL_ROBOT_ONLY = (
    "input.",
    "range_offset",
    "range_scale",
    "range_delay",
    "map_file",
    "survey_file",
    "odom_",
    "base_frame_id",
    "tag_frame_id",
    "tag_offset",
    "tags.",
    "imu_topic",
)
_MESSAGES_ONLY = (
    "input.topics",
    "input.type",
    "input.items",
    "input.range",
    "input.ranges",
    "input.anchor_id",
    "input.only",
)
_EKF_NAMES = {
    "global_frame_id": ("map_frame", "world_frame"),
    "odom_frame_id": ("odom_frame",),
    "base_frame_id": ("base_link_frame",),
    "odom_topic": ("odom0",),
}

Values = dict[str, Any]


class LaunchParameters:
    """`arguments` are the launch arguments. One that is empty leaves the choice to the file."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._arguments = arguments
        # Absolute, since nav2's bring-up both pushes the namespace and passes it on.
        given = arguments["namespace"] or arguments.get("ros_namespace", "")
        self.namespace, self.name = "/" + given.strip("/"), arguments["name"]
        self._files = [ParameterFile(Path(arguments["params_file"]).expanduser())]
        self._own = self._files[0].localizer(self.namespace, self.name)
        self._notes: list[str] = []

    def argument(self, name: str) -> str:
        return self._arguments[name]

    def flag(self, name: str) -> bool | None:
        text = self._arguments[name].lower()
        if text not in ("true", "false", "1", "0", ""):
            raise CsrukfError(f"{name} must be true or false, not {text!r}")
        return text in ("true", "1") if text else None

    def notes(self) -> list[str]:
        """What the files say and the nodes will not get. Ask after the last node."""
        return self._notes + [
            f"{file.path}: no node of this launch reads {', '.join(sorted(file.unread))}"
            for file in self._files
            if file.unread
        ]

    def localizer(self, simulated: bool = False, **needed: Any) -> Values:
        # Names that it does not know are only warned of, so rcl must not be able to refuse them.
        values = {
            name: value if is_the_localizers(name) or name in ROS_OWN else str(value)
            for name, value in self._own.items()
        }
        if simulated and (real := [name for name in values if name.startswith(_REAL_ROBOT_ONLY)]):
            self._notes.append(f"{self.name}: the simulated robot does without {', '.join(real)}")
            values = {name: value for name, value in values.items() if name not in real}
        return self._overridden(self.name, values, needed)

    def serial_localizer(self, example: Path) -> Values:
        """It reads the serial node's lines. The `example`'s anchors are not the user's."""
        values = self._overridden(self.name, self.localizer(), {"input.topic": TEXT_TOPIC})
        if self._files[0].path == example:
            values = {n: v for n, v in values.items() if not n.startswith(ANCHOR_PREFIX)}
        is_text = values.get("input.pattern") or values.get("input.preset") in FORMATS
        unused = [n for n in _MESSAGES_ONLY + ("input.preset",) * (not is_text) if values.get(n)]
        if unused:
            self._notes.append(f"{self.name}: a serial kit does without {', '.join(unused)}")
        return {name: value for name, value in values.items() if name not in unused}

    def serial(self) -> Values:
        """Only a kit that may be a DWM1001 is written to."""
        is_other = self._own.get("input.pattern") or self._own.get("input.preset") == "makerfabs"
        given = {
            "port": self._arguments["serial"],
            "baud_rate": Unquoted(self._arguments["baud_rate"]) or None,
        }
        return {"wake": not is_other} | self._overridden(SERIAL, self._section(SERIAL), given)

    def simulator(self) -> Values:
        site = {"localizer_params": str(self._files[0].path), "localizer_name": self.name}
        return self._overridden(SIMULATOR, site | self._section(SIMULATOR), {})

    def map_server(self) -> Values:
        given = {"yaml_filename": self._arguments["map"] or None}
        values = self._overridden(MAP_SERVER, self._section(MAP_SERVER), given)
        if not values.get("yaml_filename"):
            raise CsrukfError(
                f"no map is given: add map:=FILE, or yaml_filename to {MAP_SERVER}'s parameters"
            )
        return values

    def manager(self) -> Values:
        values = self._section(MANAGER)
        listed = values.get("node_names", [])
        if not isinstance(listed, list):
            raise CsrukfError(f"{MANAGER}: node_names must be a list, not {listed!r}")
        # A list from nav2's own file names AMCL, for which the manager would wait for ever.
        names = [self.name if name == "amcl" else name for name in listed]
        names += [name for name in (MAP_SERVER, self.name) if name not in names]
        needed = {"node_names": names, "autostart": self.flag("autostart")}
        return {"autostart": True} | self._overridden(MANAGER, values, needed)

    def ekf(self, example: Path) -> Values:
        """The `example` takes the localizer's frames and odometry. A user's own file is kept."""
        self._files.append(ParameterFile(Path(self._arguments["ekf_params_file"]).expanduser()))
        values = self._files[-1].other(self.namespace, EKF, required=True)
        if self._files[-1].path == example:
            for ours, theirs in _EKF_NAMES.items():
                values |= dict.fromkeys(theirs, self._own[ours]) if self._own.get(ours) else {}
        return self._overridden(EKF, values | self._section(EKF), {})

    def _section(self, node: str) -> Values:
        return self._files[0].other(self.namespace, node)

    def _overridden(self, node: str, values: Values, given: Values) -> Values:
        """`values` with what is `given` and not None. Each node's clock defaults to ours."""
        given = given | {"use_sim_time": self.flag("use_sim_time")}
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            if values.get(name, "") != "" and str(values[name]).lower() != str(value).lower():
                self._notes.append(
                    f"{node}: this launch sets {name} to {value}, over the file's {values[name]}"
                )
        clock = {name: self._own[name] for name in ("use_sim_time",) if name in self._own}
        return clock | values | given
