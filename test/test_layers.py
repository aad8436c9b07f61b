import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "csrukf_ros"
RANKS = {
    "errors": 0,
    "version": 0,
    "dependencies": 0,
    "filtering": 1,
    "tracking": 2,
    "inputs": 3,
    "simulation": 4,
    "viewer": 4,
    "evaluation": 5,
    "site": 6,
    "live": 7,
    "msg": 8,
    "ros": 8,
    "notebook": 8,
    "cli": 9,
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", [path.stem for path in SOURCE.iterdir() if path.stem in RANKS])
def test_imports_point_one_way_and_only_ros_needs_ros(layer):
    for path in (*(SOURCE / layer).rglob("*.py"), *SOURCE.glob(f"{layer}.py")):
        for package, *rest in (name.split(".") for name in imports(path)):
            assert package != "csrukf_ros" or RANKS[rest[0]] <= RANKS[layer], path
            assert layer == "ros" or not (package == "rclpy" or package.endswith("_msgs")), path


def test_launch_files_import_only_what_rosdep_installs():
    waiting, seen, needed = list(SOURCE.parent.glob("launch/*.launch.py")), set(), set()
    while waiting:
        for name in set(imports(waiting.pop())) - seen:
            seen.add(name)
            path = SOURCE.parent.joinpath(*name.split("."))
            if name.startswith("csrukf_ros."):
                waiting += path.glob("*.py") if path.is_dir() else [path.with_suffix(".py")]
            else:
                needed.add(name.split(".")[0])
    declared = re.findall(
        r"depend>(?:python3-)?(\w+)<", (SOURCE.parent / "package.xml").read_text()
    )
    assert {"launch_ros", "yaml"} <= needed - sys.stdlib_module_names <= set(declared)


def test_the_command_uses_one_blas_thread(tmp_path):
    script = (
        "import os; from csrukf_ros.cli.main import main; main(['simulate', '--out', 'drive']);"
        "import numpy; numpy.eye(500) @ numpy.eye(500); print(len(os.listdir('/proc/self/task')))"
    )
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "4"}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert output.split()[-1] == b"1"
