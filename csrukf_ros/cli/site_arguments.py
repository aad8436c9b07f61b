"""The arguments that give settings and anchors."""

import argparse
import re
from pathlib import Path

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.loading import SiteOptions


def add_site_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--params", metavar="FILE", type=Path, help="the node's parameter file")
    add(
        "--anchors", metavar="FILE", type=Path, help="a CSV file of anchors, in place of any others"
    )
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="set one parameter")
    add("--namespace", help="the robot, if the bag or the parameter file has several")


def site_options(options: argparse.Namespace) -> SiteOptions:
    values = {}
    for assignment in options.set:
        plain = re.sub(r"^([^=]*):=", r"\1=", assignment)  # ROS writes name:=value
        name, equals, value = (part.strip() for part in plain.partition("="))
        if not equals:
            raise CsrukfError(f"--set takes NAME=VALUE, not {assignment!r}")
        values[name] = value
    return SiteOptions(options.params, options.anchors, values, options.namespace)
