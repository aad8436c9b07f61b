"""The localizer, with a kit on a serial port or a simulated robot if one is asked for."""

from csrukf_ros.errors import CsrukfError
from csrukf_ros.ros.launch_parameters import SERIAL, SIMULATOR
from csrukf_ros.ros.launching import argument, description, localizer, node, shared_file


def nodes(parameters):
    if parameters.flag("sim") and parameters.argument("serial"):
        raise CsrukfError("sim:=true brings its own radio: leave out either it or serial")
    if parameters.flag("sim"):
        return [
            localizer(parameters, simulated=True),
            node(parameters, "csrukf_ros/csrukf_simulator", SIMULATOR, parameters.simulator()),
        ]
    if parameters.argument("serial"):
        values = parameters.serial_localizer(shared_file("config", "uwb.yaml"))
        return [
            node(parameters, "csrukf_ros/csrukf_node", parameters.name, values),
            node(parameters, "csrukf_ros/csrukf_serial", SERIAL, parameters.serial()),
        ]
    return [localizer(parameters)]


def generate_launch_description():
    return description(
        nodes,
        argument("sim", "false", "Also start a simulated robot among the anchors."),
        argument("serial", "", "Also read a kit's lines from this device, such as /dev/ttyACM0."),
        argument("baud_rate", "", "The serial port's. Empty is the parameter file's, or 115200."),
    )
