"""The localizer as a position sensor of robot_localization, which then owns map→odom."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from csrukf_ros.ros import launching


def nodes(context):
    ekf_params = context.launch_configurations["ekf_params_file"]
    return [
        # The EKF fuses the wheels itself, and they would count twice if we did too.
        launching.localizer(context, tf_broadcast=False, use_odometry=False),
        launching.node(
            context,
            "robot_localization",
            "ekf_node",
            "ekf_map",
            ekf_params,
            remappings=[("odometry/filtered", "odometry/map"), ("set_pose", "initialpose")],
        ),
    ]


def generate_launch_description():
    example = launching.shared_file("config", "robot_localization.yaml")
    ekf_params = launching.argument("ekf_params_file", example, "The EKF's parameters.")
    return LaunchDescription(
        [*launching.common_arguments(), ekf_params, OpaqueFunction(function=nodes)]
    )
