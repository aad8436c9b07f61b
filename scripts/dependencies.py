"""Prints the package's dependencies. NumPy and SciPy stay as a ROS distribution has them."""

from configparser import ConfigParser
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

setup = ConfigParser()
setup.read(Path(__file__).parents[1] / "setup.cfg")
print(setup["options"]["install_requires"])
for name in ("numpy", "scipy"):
    with suppress(PackageNotFoundError):
        print(f"{name}=={version(name)}")
