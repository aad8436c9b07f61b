"""The localizer as a position sensor of robot_localization, which then owns map→odom."""

from csrukf_ros.ros.launch_parameters import EKF
from csrukf_ros.ros.launching import argument, description, localizer_nodes, node, shared_file

EXAMPLE = shared_file("config", "robot_localization.yaml")
REMAPPINGS = [("odometry/filtered", "odometry/map"), ("set_pose", "initialpose")]


def nodes(parameters):
    return [
        # The EKF fuses the wheels itself, and they would count twice if we did too.
        *localizer_nodes(parameters, tf_broadcast=False, use_odometry=False),
        node(parameters, "robot_localization/ekf_node", EKF, parameters.ekf(EXAMPLE), REMAPPINGS),
    ]


def generate_launch_description():
    return description(nodes, argument("ekf_params_file", EXAMPLE, "The EKF's parameters."))
