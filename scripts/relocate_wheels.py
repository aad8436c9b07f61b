"""The ROS wheels' CMake files name the include folders of the host that built them."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

for path in Path(sys.prefix, "share").rglob("*.cmake"):
    before = path.read_text()
    text = re.sub(r'/opt/python/cp[^;"]*/numpy/_?core/include', numpy.get_include(), before)
    text = re.sub(r'/opt/python/cp[^;"]*/include/python[\d.]+', sysconfig.get_path("include"), text)
    if text != before:
        path.write_text(text)
