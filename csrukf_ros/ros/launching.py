"""What the launch files share."""

import atexit
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node

from csrukf_ros.inputs.configuration import ROS_OWN
from csrukf_ros.inputs.parameter_file import NODE_NAME, format_parameters, read_parameters

PACKAGE = "csrukf_ros"
_REAL_ROBOT_ONLY = (
    "input.",
    "range_offset",
    "range_scale",
    "odom_",
    "base_frame_id",
    "tag_frame_id",
)
TF_REMAPPINGS = [("/tf", "tf"), ("/tf_static", "tf_static")]


def shared_file(*parts: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), *parts))


def common_arguments() -> list[Any]:
    return [
        argument("params_file", shared_file("config", "uwb.yaml"), "Anchors and settings."),
        argument("namespace", "", "The robot's namespace."),
        argument("name", NODE_NAME, "The node's name. nav2's simple commander expects amcl."),
        argument("use_sim_time", "false", "Follow /clock."),
    ]


def argument(name: str, default: str | None, description: str) -> Any:
    return DeclareLaunchArgument(name, default_value=default, description=description)


def namespace(context: Any) -> str:
    """Absolute, since nav2's bring-up both pushes the namespace and passes it on."""
    given = context.launch_configurations
    return "/" + str(given["namespace"] or given.get("ros_namespace", "")).strip("/")


def is_true(context: Any, name: str) -> bool:
    text = context.launch_configurations[name].lower()
    if text not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not {text!r}")
    return text in ("true", "1")


def node(
    context: Any, package: str, executable: str, name: str, *parameters: Any, **options: Any
) -> Any:
    """A node in the robot's namespace and on its clock."""
    return Node(
        package=package,
        executable=executable,
        name=name,
        namespace=namespace(context),
        parameters=[*parameters, {"use_sim_time": is_true(context, "use_sim_time")}],
        remappings=TF_REMAPPINGS + options.pop("remappings", []),
        output="screen",
        **options,
    )


def localizer(context: Any, simulated: bool = False, **overrides: Any) -> Any:
    """Our node. Its file is rewritten, so that it applies in any namespace and rcl accepts it."""
    given = context.launch_configurations
    values = read_parameters(Path(given["params_file"]).expanduser(), namespace(context))
    left_out = ROS_OWN + (_REAL_ROBOT_ONLY if simulated else ())
    values = {name: value for name, value in values.items() if not name.startswith(left_out)}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", encoding="utf-8", delete=False) as file:
        file.write(format_parameters(values | overrides))
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return node(context, PACKAGE, "csrukf_node", given["name"], file.name)
