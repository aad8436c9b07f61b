"""The settings as ROS parameters."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import PLACE_PREFIXES, anchors_from
from csrukf_ros.inputs.configuration.loading import Configuration, configure
from csrukf_ros.inputs.configuration.settings import DECLARED, NodeSettings, declaration_of
from csrukf_ros.tracking.settings import OFFSET_PREFIX, RANGE_OFFSET

_ANCHOR = "An anchor in the global frame or a tag in the base's, in m: [x, y, z], or one of them."


class _Running(NamedTuple):
    """While the node is configured: its settings, and whom to tell of a change."""

    settings: NodeSettings
    retune: Callable[[NodeSettings], None]


class Parameters:
    """The node must have declared its overrides automatically: anchors' names are the user's."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._running: _Running | None = None
        given = self._values()
        self._defaulted = DECLARED.keys() - given.keys()
        for name, declared in DECLARED.items():
            unit = f" Unit: {declared.unit}." if declared.unit else ""
            when = "" if declared.live else " Read when the node is configured."
            default: Any = declared.default
            if isinstance(default, tuple):
                default = list(default) or [""]  # ROS cannot tell an empty list's type
            self._declare(name, default, declared.description + unit + when, declared.allowed)
        for name, value in given.items():
            if name.startswith(PLACE_PREFIXES):
                self._declare(name, value, _ANCHOR, "")
            elif name.startswith(OFFSET_PREFIX):
                self._declare(name, value, f"{RANGE_OFFSET.description} Unit: m.", "")
        node.add_on_set_parameters_callback(self._on_set)

    def read(self) -> Configuration:
        given = {name: v for name, v in self._values().items() if name not in self._defaulted}
        return configure(given, self._node.get_logger().warning)

    def follow(self, settings: NodeSettings, retune: Callable[[NodeSettings], None]) -> None:
        self._running = _Running(settings, retune)

    def release(self) -> None:
        self._running = None

    def _values(self) -> dict[str, Any]:
        parameters = self._node.get_parameters_by_prefix("")
        return {name: each.value for name, each in parameters.items() if each.value is not None}

    def _declare(self, name: str, default: Any, description: str, allowed: str) -> None:
        if self._node.has_parameter(name):
            self._node.undeclare_parameter(name)
        # Dynamic typing lets 3 pass for 3.0; `_on_set` checks the value instead.
        descriptor = ParameterDescriptor(
            description=description, additional_constraints=allowed, dynamic_typing=True
        )
        self._node.declare_parameter(name, default, descriptor)

    def _on_set(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        values = {each.name: each.value for each in parameters}
        ours = {name: value for name, value in values.items() if declaration_of(name)}
        try:
            for prefix in PLACE_PREFIXES:
                anchors_from({**self._values(), **values}, prefix)
            present = self._running.settings if self._running else NodeSettings()
            settings = present.with_values(ours)
            if self._running:
                self._refuse_fixed(values)
                self._running.retune(settings)
                self._running = self._running._replace(settings=settings)
        except CsrukfError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._defaulted -= ours.keys()
        return SetParametersResult(successful=True)

    def _refuse_fixed(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if name in DECLARED:
                is_fixed = not DECLARED[name].live
            else:
                is_fixed = name.startswith(PLACE_PREFIXES)
            if is_fixed and not np.array_equal(value, self._node.get_parameter(name).value):
                raise CsrukfError(
                    f"{name} is read when the node is configured: "
                    "deactivate and clean up the node first, or restart it"
                )
