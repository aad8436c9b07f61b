"""The localizer, with a kit on a serial port or a simulated robot if one is asked for."""

from csrukf_ros.ros.launching import description, localizer_nodes


def generate_launch_description():
    return description(localizer_nodes)
