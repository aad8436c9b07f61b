"""The page as one HTML text, which loads nothing from elsewhere."""

import json
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from csrukf_ros.viewer.scene import Json

STATIC = Path(__file__).with_name("static")
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>UWB map</title>
<link rel="icon" href="data:,">
"""
_COMMON = "dom", "scene", "viewport", "painter", "gestures", "panel", "app"
LIVE, PLAYBACK = (*_COMMON, "setup", "live"), (*_COMMON, "playback")  # scripts, in order


def document(scripts: tuple[str, ...], data: Json | None = None) -> str:
    # No < is left, so no id can end the element.
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return (
        f"{_HEAD}<style>{_read('page.css')}</style>\n{_read('page.html')}"
        f'<script type="application/json" id="data">{embedded}</script>\n'
        f"<script>{_joined(scripts)}</script>\n"
    )


def content_policy(scripts: tuple[str, ...]) -> str:
    """The browser then runs our script and no other, and shows the page in nobody's frame."""
    return (
        f"default-src 'none'; script-src {_hash(_joined(scripts))}; "
        f"style-src {_hash(_read('page.css'))}; img-src 'self' data:; connect-src 'self' ws:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )


def _joined(scripts: tuple[str, ...]) -> str:
    return "\n".join(['"use strict";', *(_read(f"{name}.js") for name in scripts)])


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
