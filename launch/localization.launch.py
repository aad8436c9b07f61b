"""In place of nav2's localization_launch.py: the map server, the localizer and their manager."""

from csrukf_ros.ros.launch_parameters import MANAGER, MAP_SERVER
from csrukf_ros.ros.launching import argument, description, localizer, node


def nodes(parameters):
    return [
        node(parameters, "nav2_map_server/map_server", MAP_SERVER, parameters.map_server()),
        localizer(parameters, autostart=False),
        node(parameters, "nav2_lifecycle_manager/lifecycle_manager", MANAGER, parameters.manager()),
    ]


def generate_launch_description():
    return description(
        nodes,
        argument("map", "", "The map's YAML file. Empty leaves it to the parameter file."),
        argument("autostart", "", "Let the manager activate the nodes, as it does unless told."),
    )
