"""The localizer, and with sim:=true a simulated robot for it to follow."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from csrukf_ros.ros import launching


def nodes(context):
    if not launching.is_true(context, "sim"):
        return [launching.localizer(context)]
    site = {"localizer_params": context.launch_configurations["params_file"]}
    simulator = launching.node(
        context, launching.PACKAGE, "csrukf_simulator", "uwb_simulator", site
    )
    return [launching.localizer(context, simulated=True), simulator]


def generate_launch_description():
    sim = launching.argument("sim", "false", "Also start a simulated robot among the anchors.")
    return LaunchDescription([*launching.common_arguments(), sim, OpaqueFunction(function=nodes)])
