"""Writes the sources of those named interface packages that are not installed."""

import sys
from importlib.util import find_spec
from pathlib import Path

import yaml

LAYOUTS = Path(__file__).parents[1] / "test/support/interfaces.yaml"
PACKAGE_XML = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name><version>0.0.0</version><description>Field layouts only.</description>
  <maintainer email="maintainers@csrukf-ros.example">csrukf_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
CMAKE = """cmake_minimum_required(VERSION 3.16)
project({name})
set(CMAKE_UNITY_BUILD ON)  # most of the time goes into headers
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
set_target_properties({name}__rosidl_generator_c PROPERTIES UNITY_BUILD OFF)  # its names clash
ament_package()
"""

folder, *names = sys.argv[1:]
Path(folder).mkdir(parents=True)
layouts = yaml.safe_load(LAYOUTS.read_text())
for name in names:
    if find_spec(name):
        continue
    package = Path(folder, name)
    for file, fields in layouts[name].items():
        (package / file).parent.mkdir(parents=True, exist_ok=True)
        (package / file).write_text("\n".join(fields) + "\n")
    needs = {f.split("/")[0] for fields in layouts[name].values() for f in fields if "/" in f}
    cmake = CMAKE.format(name=name, files=" ".join(layouts[name]), needs=" ".join(sorted(needs)))
    (package / "CMakeLists.txt").write_text(cmake)
    (package / "package.xml").write_text(PACKAGE_XML.format(name=name))
