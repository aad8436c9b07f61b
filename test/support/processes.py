"""What a running process has used, as Linux tells it."""

import re
from pathlib import Path


def resident(process="self", key="VmRSS"):
    return int(re.search(rf"{key}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1e3


def cpu_seconds(pid):
    """With those of its children that have ended."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / 100
