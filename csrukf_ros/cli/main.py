"""The entry points."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from csrukf_ros.cli.stopping import tidy_stops
from csrukf_ros.dependencies import refuse_old
from csrukf_ros.errors import CsrukfError
from csrukf_ros.version import VERSION

SUBCOMMANDS = {
    "live": "track a kit with no ROS, on a map in the browser",
    "view": "show a running ROS 2 system on that map; takes --ros-args",
    "replay": "run the tracker on a bag, a CSV folder or a log, and report on it",
    "calibrate": "fit the anchors and the radios to drives with good poses, and survey the site",
    "plan": "draw the error to expect across a map, and suggest where anchors help most",
    "simulate": "write a simulated drive as a CSV folder or a bag",
    "study": "run the paper's Monte Carlo study",
    "node": "run the ROS 2 node; takes --ros-args",
    "serial": "publish a kit's serial lines as a ROS 2 node; takes --ros-args",
    "simulator": "run the simulated robot as a ROS 2 node; takes --ros-args",
    "demo": "run the simulator and the node together, and plot the result",
}
NODES = "node", "serial", "simulator", "view"
CORE_PACKAGES = "filelock", "numpy", "osqp", "pyyaml", "scipy", "transforms3d"
FILE_PACKAGES = "matplotlib", "pillow"  # the others are checked where they are needed
INTERRUPTED = 130  # the shell's exit status for Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    # Before NumPy loads: on matrices this small, more threads only steal nav2's cores.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser(prog="csrukf", description="UWB localization for ROS 2.")
    parser.add_argument("--version", action="version", version=f"csrukf {VERSION}")
    subparsers = parser.add_subparsers(dest="subcommand", required=True)
    parsers = {
        name: subparsers.add_parser(name, help=summary, description=summary)
        for name, summary in SUBCOMMANDS.items()
    }
    name = parser.parse_args(arguments[:1]).subcommand
    ros_from = arguments.index("--ros-args") if "--ros-args" in arguments else len(arguments)
    try:
        packages = CORE_PACKAGES if name in NODES else CORE_PACKAGES + FILE_PACKAGES
        refuse_old(*packages)
        # Only the chosen subcommand is loaded, so the node carries no plotting or bag library.
        module = import_module(f"csrukf_ros.cli.{name}")
        module.add_arguments(parsers[name])
        options = parser.parse_args(arguments[:ros_from] if name in NODES else arguments)
        options.ros_args = arguments[ros_from:]
        with nullcontext() if name in NODES else tidy_stops():  # rclpy handles a node's signals
            return int(module.run(options) or 0)
    except ModuleNotFoundError as error:
        return _fail(_missing(error.name or ""))
    except (CsrukfError, OSError) as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("there is not enough memory: try a shorter recording, or fewer anchors")
    except KeyboardInterrupt:
        return INTERRUPTED


def node() -> int:
    return main(["node", *sys.argv[1:]])


def serial() -> int:
    return main(["serial", *sys.argv[1:]])


def simulator() -> int:
    return main(["simulator", *sys.argv[1:]])


def _missing(module: str) -> str:
    if module.startswith(("rclpy", "csrukf_ros.msg")) or "_msgs" in module:
        return (
            f"this needs ROS 2 and the built messages, but {module} is missing: "
            "source a colcon workspace with csrukf_ros in it, or use scripts/run"
        )
    package = {"serial": "pyserial", "PIL": "pillow", "yaml": "pyyaml"}.get(module, module)
    return f"the Python package {package} is missing: install it with pip"


def _fail(message: str) -> int:
    print(f"csrukf: error: {message}", file=sys.stderr)
    return 1
