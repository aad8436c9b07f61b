"""Prints the package's dependencies. NumPy and SciPy stay as a ROS distribution has them."""

from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

print((Path(__file__).parents[1] / "requirements.txt").read_text())
for name in ("numpy", "scipy"):
    with suppress(PackageNotFoundError):
        print(f"{name}=={version(name)}")
