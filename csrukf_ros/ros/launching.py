"""What the launch files share.

apt's `ros2` runs them under the system's Python, so nothing here may import what pip installs.
"""

import atexit
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile

from csrukf_ros.inputs.parameter_file import NODE_NAME, format_parameters
from csrukf_ros.ros.launch_parameters import LaunchParameters, Values

PACKAGE = "csrukf_ros"
TF_REMAPPINGS = [("/tf", "tf"), ("/tf_static", "tf_static")]


def shared_file(*parts: str) -> Path:
    return Path(get_package_share_directory(PACKAGE), *parts)


def argument(name: str, default: object, description: str) -> Any:
    return DeclareLaunchArgument(name, default_value=str(default), description=description)


def description(nodes: Callable[[LaunchParameters], list[Any]], *arguments: Any) -> Any:
    """A launch of `nodes`, which takes the common arguments and its own."""

    def actions(context: Any) -> list[Any]:
        parameters = LaunchParameters(context.launch_configurations)
        started = nodes(parameters)
        return [*(LogInfo(msg=note) for note in parameters.notes()), *started]

    common = [
        argument("params_file", shared_file("config", "uwb.yaml"), "Anchors and settings."),
        argument("namespace", "", "The robot's namespace."),
        argument("name", NODE_NAME, "The node's name. nav2's simple commander expects amcl."),
        argument("use_sim_time", "", "Follow /clock. Empty leaves it to the parameter file."),
    ]
    return LaunchDescription([*common, *arguments, OpaqueFunction(function=actions)])


def node(
    parameters: LaunchParameters,
    program: str,
    name: str,
    values: Values,
    remappings: Sequence[tuple[str, str]] = (),
) -> Any:
    """`program` is package/executable. The values go in a file that holds in any namespace."""
    package, executable = program.split("/")
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", encoding="utf-8", delete=False) as file:
        file.write(format_parameters(values))
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return Node(
        package=package,
        executable=executable,
        name=name,
        namespace=parameters.namespace,
        # nav2's files may hold substitutions, such as $(find-pkg-share …).
        parameters=[ParameterFile(file.name, allow_substs=package != PACKAGE)],
        remappings=[*TF_REMAPPINGS, *remappings],
        output="screen",
    )


def localizer(parameters: LaunchParameters, **options: Any) -> Any:
    values = parameters.localizer(**options)
    return node(parameters, f"{PACKAGE}/csrukf_node", parameters.name, values)
