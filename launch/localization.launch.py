"""In place of nav2's localization_launch.py: the map server, the localizer and their manager."""

from csrukf_ros.ros.launching import description
from csrukf_ros.ros.launching_nav2 import localization_arguments, localization_nodes


def generate_launch_description():
    return description(localization_nodes, *localization_arguments())
