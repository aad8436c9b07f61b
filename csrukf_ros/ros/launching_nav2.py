"""What the launch files start of nav2. As in `launching`, nothing here may need pip."""

from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace

from csrukf_ros.errors import CsrukfError
from csrukf_ros.ros.launch_parameters import AMCL, MANAGER, MAP_SERVER, LaunchParameters
from csrukf_ros.ros.launching import argument, localizer_nodes, node, shared_file, temporary_file
from csrukf_ros.ros.nav2_parameters import (
    ZONE_PLACEHOLDERS,
    adapted_example,
    filled_in,
    read,
    with_odometry,
)


def localization_arguments() -> list[Any]:
    return [
        argument("map", "", "The map's YAML file. Empty leaves it to the parameter file."),
        argument("autostart", "", "Let the manager activate the nodes, as it does unless told."),
    ]


def localization_nodes(parameters: LaunchParameters) -> list[Any]:
    nodes = []
    if not parameters.uses_simulated_map:
        nodes += [
            node(parameters, "nav2_map_server/map_server", MAP_SERVER, parameters.map_server())
        ]
    nodes += localizer_nodes(parameters, autostart=False)
    if parameters.assists:
        nodes += [node(parameters, "nav2_amcl/amcl", AMCL, parameters.amcl())]
    manager = "nav2_lifecycle_manager/lifecycle_manager"
    return [*nodes, node(parameters, manager, MANAGER, parameters.manager())]


def navigation(parameters: LaunchParameters) -> Any:
    """nav2's planner, controller, behaviour tree and the rest."""
    bringup = _bringup_folder()
    zones = {name: bool(parameters.flag(name)) for name in ZONE_PLACEHOLDERS}
    names = parameters.nav2_names()
    if parameters.nav2_file:
        values = read(parameters.nav2_file)
    else:
        example, changes = bringup / "params/nav2_params.yaml", shared_file("config", "nav2.yaml")
        values = adapted_example(example, changes, parameters.namespace, names)
    values = filled_in(with_odometry(values, names.get("odom_topic")), parameters.namespace, zones)
    # From Lyrical on nav2 pushes the namespace too. An absolute one is not added to itself.
    namespace = parameters.namespace.rstrip("/")
    arguments = {
        "namespace": namespace,
        "params_file": temporary_file(yaml.safe_dump(values)),
        "use_sim_time": str(parameters.uses_sim_time),
        "autostart": str(parameters.flag("autostart") is not False),
    }
    source = PythonLaunchDescriptionSource(str(bringup / "launch/navigation_launch.py"))
    pushed = [PushRosNamespace(namespace)] if namespace else []
    return GroupAction(
        [*pushed, IncludeLaunchDescription(source, launch_arguments=arguments.items())]
    )


def _bringup_folder() -> Path:
    try:
        return Path(get_package_share_directory("nav2_bringup"))
    except PackageNotFoundError:
        raise CsrukfError(
            "nav2 is not installed: sudo apt install ros-$ROS_DISTRO-nav2-bringup"
        ) from None
