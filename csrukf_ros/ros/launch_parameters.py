"""Shares a user's parameter file among a launch's nodes, and says what it does not pass on."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import ANCHOR_PREFIX
from csrukf_ros.inputs.configuration.parameter_file import (
    ParameterFile,
    Unquoted,
    is_the_localizers,
)
from csrukf_ros.inputs.configuration.settings import DECLARED, ROS_OWN
from csrukf_ros.inputs.lines.formats import FORMATS
from csrukf_ros.inputs.messages.layouts import TEXT_TOPIC

AMCL, MAP_SERVER = "amcl", "map_server"
MANAGER = "lifecycle_manager_localization"  # the name that nav2's RViz panel looks for
EKF, SERIAL, SIMULATOR = "ekf_map", "uwb_serial", "uwb_simulator"
PARAMETER_ARGUMENTS = "role", "learn", "anchor_height", "survey_file"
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
    "height_topic",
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
_FRAMES = "global_frame_id", "odom_frame_id", "base_frame_id"  # AMCL's names too
_NAV2_NAMES = {
    "global_frame_id": ("map",),
    "odom_frame_id": ("odom",),
    "base_frame_id": ("base_link", "base_footprint"),
    "odom_topic": ("odom_topic",),
}

Values = dict[str, Any]


def mistyped_arguments(command_line: Sequence[str], known: Sequence[str]) -> list[str]:
    """`ros2 launch` takes any name without a word. Unlike ones may be an outer launch's."""
    given = [each.partition(":=")[0] for each in command_line if ":=" in each]
    notes = []
    for name in given:
        close = get_close_matches(name.lower(), known, 1)
        if close and name not in known:
            notes.append(f"this launch has no argument {name}; did you mean {close[0]}?")
    return notes


class LaunchParameters:
    """`arguments` are the launch arguments. One that is empty leaves the choice to the file."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._arguments = arguments
        # Absolute, since nav2's bring-up both pushes the namespace and passes it on.
        given = arguments["namespace"] or arguments.get("ros_namespace", "")
        self.namespace = "/" + given.strip("/")
        self.name = arguments["name"]
        self._files = [ParameterFile(Path(arguments["params_file"]).expanduser())]
        self._own = self._files[0].localizer(self.namespace, self.name)
        self._notes: list[str] = []
        self._set = {
            name: DECLARED[name].accept(name, arguments[name])
            for name in PARAMETER_ARGUMENTS
            if arguments.get(name)
        }
        if "survey_file" in self._set:
            self._set["survey_file"] = str(Path(arguments["survey_file"]).expanduser().absolute())
        self.assists = (self._own | self._set).get("role") == "assist"
        self.learns = bool((self._own | self._set).get("learn"))
        if self.assists and self.name == AMCL:
            raise CsrukfError("with role assist, the name amcl is AMCL's own: leave out name")

    @property
    def uses_sim_time(self) -> bool:
        given = self.flag("use_sim_time")
        return bool(self._own.get("use_sim_time")) if given is None else given

    @property
    def uses_simulated_map(self) -> bool:
        """Whether the launch needs a map, and the simulator stands in for the map server."""
        if "map" not in self._arguments or not self.flag("sim"):
            return False
        return not (self._arguments["map"] or self._section(MAP_SERVER).get("yaml_filename"))

    @property
    def global_frame(self) -> str:
        return str(self._own.get("global_frame_id", "map"))

    @property
    def nav2_file(self) -> Path | None:
        given = self._arguments.get("nav2_params_file")
        return Path(given).expanduser().resolve() if given else None

    def origin(self, example: Path) -> str:
        path = self._files[0].path
        if path == example and not self.flag("sim"):
            return f"Parameters: the example, {path}. Give your own with params_file:=FILE."
        return f"Parameters: {path.absolute()}"

    def argument(self, name: str) -> str:
        return self._arguments[name]

    def flag(self, name: str) -> bool | None:
        text = self._arguments.get(name, "").lower()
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
        real = [name for name in values if name.startswith(_REAL_ROBOT_ONLY)]
        if simulated and real:
            self._notes.append(f"{self.name}: ignored with sim:=true: {', '.join(real)}")
            values = {name: value for name, value in values.items() if name not in real}
        return self._overridden(self.name, values, needed | self._set)

    def serial_localizer(self, example: Path, **needed: Any) -> Values:
        """It reads the serial node's lines. The `example`'s anchors are not the user's."""
        values = self.localizer(False, **needed, **{"input.topic": TEXT_TOPIC})
        values = self.without_anchors_of(example, values)
        is_text = values.get("input.pattern") or values.get("input.preset") in FORMATS
        for_messages = _MESSAGES_ONLY if is_text else (*_MESSAGES_ONLY, "input.preset")
        unused = [name for name in for_messages if values.get(name)]
        if unused:
            self._notes.append(f"{self.name}: ignored with a serial kit: {', '.join(unused)}")
        return {name: value for name, value in values.items() if name not in unused}

    def without_anchors_of(self, example: Path, values: Values) -> Values:
        if self._files[0].path != example:
            return values
        return {name: value for name, value in values.items() if not name.startswith(ANCHOR_PREFIX)}

    def serial(self) -> Values:
        """Only a kit that may be a DWM1001 is written to."""
        other_kits = FORMATS.keys() - {"dwm1001_shell"}
        is_other = self._own.get("input.pattern") or self._own.get("input.preset") in other_kits
        given = {
            "port": self._arguments["serial"],
            "baud_rate": Unquoted(self._arguments["baud_rate"]) or None,
        }
        return {"wake": not is_other} | self._overridden(SERIAL, self._section(SERIAL), given)

    def simulator(self) -> Values:
        site = {"localizer_params": str(self._files[0].path), "localizer_name": self.name}
        needed = {"publish_map": self.uses_simulated_map or None}
        return self._overridden(SIMULATOR, site | self._section(SIMULATOR), needed)

    def amcl(self) -> Values:
        """Our frames, then its section of nav2's file, then that of ours."""
        values = {name: value for name, value in self._robot().items() if name in _FRAMES}
        if self.nav2_file:
            values |= ParameterFile(self.nav2_file).other(self.namespace, AMCL)
            values.pop("use_sim_time", None)  # nav2's launch files overwrite it too
        return self._overridden(AMCL, values | self._section(AMCL), {})

    def nav2_names(self) -> dict[str, str]:
        """The robot's frames and odometry topic, by what nav2's example calls them."""
        robot = self._robot()
        return {
            theirs: str(robot[ours])
            for ours, names in _NAV2_NAMES.items()
            for theirs in names
            if robot.get(ours)
        }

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
        names = [self.name if name == AMCL and not self.assists else name for name in listed]
        started = [MAP_SERVER, self.name]
        if self.assists:
            started.append(AMCL)
        names += [name for name in started if name not in names]
        if self.uses_simulated_map:
            names.remove(MAP_SERVER)
        needed = {"node_names": names, "autostart": self.flag("autostart")}
        return {"autostart": True} | self._overridden(MANAGER, values, needed)

    def ekf(self, example: Path) -> Values:
        """The `example` takes the localizer's frames and odometry. A user's own file is kept."""
        self._files.append(ParameterFile(Path(self._arguments["ekf_params_file"]).expanduser()))
        values = self._files[-1].other(self.namespace, EKF, required=True)
        if self._files[-1].path == example:
            robot = self._robot()
            for ours, theirs in _EKF_NAMES.items():
                if robot.get(ours):
                    values |= dict.fromkeys(theirs, robot[ours])
        return self._overridden(EKF, values | self._section(EKF), {})

    def _robot(self) -> Values:
        """The localizer's values that hold for the robot in this launch, real or simulated."""
        unused = _REAL_ROBOT_ONLY if self.flag("sim") else ()
        return {name: value for name, value in self._own.items() if not name.startswith(unused)}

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
        if "use_sim_time" in self._own:
            values = {"use_sim_time": self._own["use_sim_time"]} | values
        return values | given
