"""For pip. colcon builds from CMakeLists.txt, since messages need ament_cmake."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["csrukf_ros*"]), "csrukf_ros.definitions"],
    package_dir={"csrukf_ros.definitions": "msg"},
)
