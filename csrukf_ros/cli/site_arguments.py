"""The arguments that give settings and anchors."""

import argparse
import re
from pathlib import Path
from typing import Any

from csrukf_ros.cli.console import say, warn
from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.anchor_parameters import ANCHOR_PREFIX, PLACE_PREFIXES
from csrukf_ros.inputs.configuration.loading import Configuration, configure
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from csrukf_ros.inputs.configuration.settings import NodeSettings


def add_site_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--params", metavar="FILE", type=Path, help="the node's parameter file")
    add(
        "--anchors", metavar="FILE", type=Path, help="a CSV file of anchors, in place of any others"
    )
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="set one parameter")
    add("--namespace", help="the robot, if the bag or the parameter file has several")


def configuration_of(options: argparse.Namespace, may_be_unplaced: bool = False) -> Configuration:
    values: dict[str, Any] = {}
    if options.params:
        values = read_parameters(options.params, options.namespace)
    if options.anchors:
        values = {n: v for n, v in values.items() if not n.startswith(ANCHOR_PREFIX)}
        values["anchors_file"] = str(options.anchors)
    for assignment in options.set:
        plain = re.sub(r"^([^=]*):=", r"\1=", assignment)  # ROS writes name:=value
        name, equals, value = (part.strip() for part in plain.partition("="))
        if not equals:
            raise CsrukfError(f"--set takes NAME=VALUE, not {assignment!r}")
        if not name.startswith(PLACE_PREFIXES):
            NodeSettings().with_values({name: value})  # unlike in a file, a typo is an error
        values[name] = "none" if (name, value) == ("input.only", "") else value
    return configure(values, warn, say, may_be_unplaced)
