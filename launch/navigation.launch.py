"""In place of nav2's bringup_launch.py: localization, and nav2's own navigation_launch.py."""

from csrukf_ros.ros.launching import argument, description
from csrukf_ros.ros.launching_nav2 import localization_arguments, localization_nodes, navigation


def actions(parameters):
    return [*localization_nodes(parameters), navigation(parameters)]


def generate_launch_description():
    return description(
        actions,
        *localization_arguments(),
        argument("nav2_params_file", "", "Your own parameters for nav2. Empty uses an example."),
        argument("use_keepout_zones", "", "KEEPOUT_ZONE_ENABLED in that file. Empty is false."),
        argument("use_speed_zones", "", "Likewise for SPEED_ZONE_ENABLED."),
        example="building.yaml",
    )
