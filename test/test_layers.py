import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "csrukf_ros"
RANKS = {
    "errors": 0,
    "filtering": 1,
    "tracking": 2,
    "inputs": 3,
    "simulation": 4,
    "evaluation": 5,
    "msg": 6,
    "ros": 6,
    "cli": 7,
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", [path.name for path in SOURCE.iterdir() if path.name in RANKS])
def test_imports_point_one_way_and_only_ros_needs_ros(layer):
    for path in (SOURCE / layer).rglob("*.py"):
        for package, *rest in (name.split(".") for name in imports(path)):
            assert package != "csrukf_ros" or RANKS[rest[0]] <= RANKS[layer], path
            assert layer == "ros" or not (package == "rclpy" or package.endswith("_msgs")), path


def test_the_command_uses_one_blas_thread(tmp_path):
    script = (
        "import os; from csrukf_ros.cli.main import main; main(['simulate', '--out', 'drive']);"
        "import numpy; numpy.eye(500) @ numpy.eye(500); print(len(os.listdir('/proc/self/task')))"
    )
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "4"}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert output.split()[-1] == b"1"
