"""In place of nav2's localization_launch.py: the map server, the localizer and their manager."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from csrukf_ros.ros import launching


def nodes(context):
    map_file = {"yaml_filename": context.launch_configurations["map"]}
    managed = {
        "autostart": launching.is_true(context, "autostart"),
        "node_names": ["map_server", context.launch_configurations["name"]],
    }
    manager = "lifecycle_manager_localization"  # the name that nav2's RViz panel looks for
    return [
        launching.node(context, "nav2_map_server", "map_server", "map_server", map_file),
        launching.localizer(context, autostart=False),
        launching.node(context, "nav2_lifecycle_manager", "lifecycle_manager", manager, managed),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            *launching.common_arguments(),
            launching.argument("map", None, "The map's YAML file."),
            launching.argument("autostart", "true", "Let the manager activate the nodes."),
            OpaqueFunction(function=nodes),
        ]
    )
