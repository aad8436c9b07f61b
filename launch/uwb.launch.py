"""The localizer, and with sim:=true a simulated robot for it to follow."""

from csrukf_ros.ros.launch_parameters import SIMULATOR
from csrukf_ros.ros.launching import argument, description, localizer, node


def nodes(parameters):
    if not parameters.flag("sim"):
        return [localizer(parameters)]
    return [
        localizer(parameters, simulated=True),
        node(parameters, "csrukf_ros/csrukf_simulator", SIMULATOR, parameters.simulator()),
    ]


def generate_launch_description():
    sim = argument("sim", "false", "Also start a simulated robot among the anchors.")
    return description(nodes, sim)
