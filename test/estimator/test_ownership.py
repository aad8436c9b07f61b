"""Only an object's own methods change it."""

import ast
from pathlib import Path

import pytest

TRACKING = Path(__file__).resolve().parents[2] / "csrukf_ros/tracking"
FOLDERS = "belief", "estimation", "links", "motion", "sensors", "tracks"


def foreign_writes(source):
    """Assignments into a field of anything but `self`, or than a result that is being built."""
    for function in ast.walk(ast.parse(source)):
        if not isinstance(function, ast.FunctionDef):
            continue
        built = {"self"} | {
            ast.unparse(node.targets[0])
            for node in ast.walk(function)
            if isinstance(node, ast.Assign) and ast.unparse(node.value)[0].isupper()
        }
        built |= {"kinematics"}  # of an estimate that is about to be returned
        for node in ast.walk(function):
            if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
                while isinstance(node, ast.Subscript):
                    node = node.value
                if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in built:
                    yield ast.unparse(node)


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_module_assigns_to_another_objects_state(folder):
    paths = sorted((TRACKING / folder).glob("*.py"))
    assert len(paths) > 2
    found = {path.name: list(foreign_writes(path.read_text(encoding="utf-8"))) for path in paths}
    assert {name: writes for name, writes in found.items() if writes} == {}


def test_such_an_assignment_would_be_found():
    source = "def f(self, bank):\n bank.mean[0] += 1\n self.scores.radio = 2\n self.own = 3"
    assert sorted(foreign_writes(source)) == ["bank.mean", "self.scores.radio"]
