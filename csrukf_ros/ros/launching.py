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
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.parameter_file import NODE_NAME, format_parameters
from csrukf_ros.ros.launch_parameters import (
    SERIAL,
    SIMULATOR,
    LaunchParameters,
    Values,
    mistyped_arguments,
)

PACKAGE = "csrukf_ros"
LAST_FIT = 120  # s that a learning node may take to stop, in place of launch's 5
TF_REMAPPINGS = [("/tf", "tf"), ("/tf_static", "tf_static")]


def shared_file(*parts: str) -> Path:
    return Path(get_package_share_directory(PACKAGE), *parts)


def argument(name: str, default: object, description: str) -> Any:
    return DeclareLaunchArgument(name, default_value=str(default), description=description)


def description(
    actions: Callable[[LaunchParameters], list[Any]], *arguments: Any, example: str = "uwb.yaml"
) -> Any:
    """A launch of `actions`, which takes the common arguments and its own."""
    declared = [
        argument("params_file", shared_file("config", example), "Anchors and settings."),
        argument("namespace", "", "The robot's namespace."),
        argument("name", NODE_NAME, "The node's name. nav2's simple commander expects amcl."),
        argument("role", "", "localize, assist beside AMCL, or tags. Empty leaves it to the file."),
        argument("learn", "", "Learn the site while tracking. Empty leaves it to the file."),
        argument("survey_file", "", "Where the site is kept. Empty leaves it to the file."),
        argument("anchor_height", "", "With learn, find unlisted anchors: this is their z in m."),
        argument("use_sim_time", "", "Follow /clock. Empty leaves it to the parameter file."),
        argument("sim", "false", "Also start a simulated robot among the anchors."),
        argument("serial", "", "Also read a kit's lines from this device, such as /dev/ttyACM0."),
        argument("baud_rate", "", "The serial port's. Empty is the parameter file's, or 115200."),
        argument("rviz", "false", "Also start RViz."),
        argument("view", "false", "Also show the live map in a browser."),
        *arguments,
    ]

    def start(context: Any) -> list[Any]:
        parameters = LaunchParameters(context.launch_configurations)
        logger = get_logger(PACKAGE)
        for note in mistyped_arguments(context.argv, [each.name for each in declared]):
            logger.warning(note)
        logger.info(parameters.origin(_example_of(parameters)))
        started = actions(parameters)
        for note in parameters.notes():
            logger.info(note)
        return started

    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def temporary_file(text: str) -> str:
    """A YAML file that lasts as long as the launch."""
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", encoding="utf-8", delete=False) as file:
        file.write(text)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def node(
    parameters: LaunchParameters,
    program: str,
    name: str,
    values: Values,
    remappings: Sequence[tuple[str, str]] = (),
    **options: Any,
) -> Any:
    """`program` is package/executable. The values go in a file that holds in any namespace."""
    package, executable = program.split("/")
    # nav2's files may hold substitutions, such as $(find-pkg-share …).
    file = ParameterFile(temporary_file(format_parameters(values)), allow_substs=package != PACKAGE)
    return Node(
        package=package,
        executable=executable,
        name=name,
        namespace=parameters.namespace,
        parameters=[file] if values else [],  # rcl refuses a file with no values
        remappings=[*TF_REMAPPINGS, *remappings],
        output="screen",
        **options,
    )


def localizer_nodes(parameters: LaunchParameters, **needed: Any) -> list[Any]:
    """The localizer with the `needed` values, the source of its ranges, and any viewers."""
    is_simulated = parameters.flag("sim")
    has_kit = bool(parameters.argument("serial"))
    if is_simulated and has_kit:
        raise CsrukfError("sim:=true brings its own radio: leave out either it or serial")
    if is_simulated:
        values = parameters.localizer(simulated=True, **needed)
        others = [
            node(parameters, f"{PACKAGE}/csrukf_simulator", SIMULATOR, parameters.simulator())
        ]
    elif has_kit:
        values = parameters.serial_localizer(_example_of(parameters), **needed)
        others = [node(parameters, f"{PACKAGE}/csrukf_serial", SERIAL, parameters.serial())]
    else:
        values = parameters.localizer(**needed)
        others = []
    # The example's anchors are those of the simulator alone, and even there may be left to find.
    if parameters.learns and ("anchor_height" in values or not is_simulated):
        values = parameters.without_anchors_of(_example_of(parameters), values)
    if parameters.flag("rviz"):
        others.append(_rviz(parameters))
    if parameters.flag("view"):
        others.append(_view(parameters))
    patience: Values = {"sigterm_timeout": str(LAST_FIT)} if parameters.learns else {}
    program = f"{PACKAGE}/csrukf_node"
    return [node(parameters, program, parameters.name, values, **patience), *others]


def _rviz(parameters: LaunchParameters) -> Any:
    layout = str(shared_file("config", "uwb.rviz"))
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=parameters.namespace,
        arguments=["-d", layout, "-f", parameters.global_frame],
        parameters=[{"use_sim_time": parameters.uses_sim_time}],
        remappings=TF_REMAPPINGS,
    )


def _view(parameters: LaunchParameters) -> Any:
    return Node(
        package=PACKAGE,
        executable="csrukf",
        arguments=["view", "--params", str(Path(parameters.argument("params_file")).expanduser())],
        output="screen",
    )


def _example_of(parameters: LaunchParameters) -> Path:
    """Where the parameter file would be, if it were one of the package's examples."""
    return shared_file("config", Path(parameters.argument("params_file")).name)
