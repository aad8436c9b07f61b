"""Names a Python package that is too old, before it can fail in some obscure way."""

import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from csrukf_ros.errors import CsrukfError


def floors() -> dict[str, str]:
    """The oldest version of each package that works."""
    text = Path(__file__).with_name("requirements.txt").read_text(encoding="utf-8")
    return dict(re.findall(r"(?m)^([\w-]+)>=([\d.]+)", text))


def refuse_old(*packages: str) -> None:
    """One that is missing is left for its import to report, since it may not be needed."""
    needed = floors()
    old = {}
    for package in packages:
        try:
            installed = version(package)
        except PackageNotFoundError:
            continue
        if _release(installed) < _release(needed[package]):
            old[f"{package} {installed}"] = f"'{package}>={needed[package]}'"
    if old:
        verb = "is" if len(old) == 1 else "are"
        raise CsrukfError(f"{', '.join(old)} {verb} too old: pip install {' '.join(old.values())}")


def _release(text: str) -> list[int]:
    """Major, minor and patch. `packaging` would do this, but it may be missing too."""
    return [int(number) for number in [*re.findall(r"\d+", text), "0", "0"][:3]]
