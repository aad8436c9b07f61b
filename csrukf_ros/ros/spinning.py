"""Runs a node until Ctrl-C."""

import signal
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.signals import SignalHandlerOptions

from csrukf_ros.errors import CsrukfError

_ARGUMENT_ERRORS = (
    rclpy_implementation.RCLError,
    rclpy_implementation.RCLInvalidROSArgsError,
    rclpy_implementation.UnknownROSArgsError,
)


def spin(make_node: Callable[[], Any], ros_arguments: Sequence[str]) -> None:
    # Our own handlers, so that the context outlives the signal and the node can say goodbye.
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    try:
        rclpy.init(args=list(ros_arguments), signal_handler_options=SignalHandlerOptions.NO)
    except _ARGUMENT_ERRORS as error:
        hint = "; write [0.0, 2.5], not [0, 2.5]" if "same type" in str(error) else ""
        raise CsrukfError(
            f"ROS refused the arguments: {' '.join(str(error).split())}{hint}"
        ) from None
    try:
        node = make_node()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stops:
            # No timeout, which would cost a timer each time: every node has one of its own.
            executor.spin_once()
        executor.shutdown()  # left to the garbage collector, Humble's prints a traceback
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
