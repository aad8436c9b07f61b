"""What the localizers in a graph say of themselves on `diagnostics`, for the page."""

from contextlib import suppress
from math import isfinite
from time import monotonic
from typing import Any, NamedTuple

from csrukf_ros.errors import sentence
from csrukf_ros.live.watching import LEARNING
from csrukf_ros.viewer import scene

FRESH = 5.0  # s
FINDING = "finding: "
# Of an anchor that several robots hear, the first of these is shown.
HEALTHS = scene.FAULTY, scene.CLEAR, scene.BLOCKED, scene.SILENT, scene.UNHEARD


class Subject(NamedTuple):
    """A robot, or one of many tags. `tag` is as in its topics' names, and empty for a robot."""

    namespace: str
    tag: str = ""

    @property
    def label(self) -> str:
        parts = self.namespace, self.tag.removeprefix("tag_")
        return "/".join(filter(None, parts)) or "robot"


class Standing(NamedTuple):
    state: str = "initializing"
    has_height: bool = False


class _Report(NamedTuple):
    time: float
    standings: dict[Subject, Standing]
    anchors: list[scene.Anchor]
    findings: dict[str, str]


class Reports:
    def __init__(self) -> None:
        self._by_node: dict[str, _Report] = {}

    def __len__(self) -> int:
        return len(self._by_node)

    def hear(self, message: Any) -> None:
        """A localizer's message has its whole report."""
        reports: dict[str, _Report] = {}
        for status in (each for each in message.status if each.hardware_id == "uwb"):
            node, _, part = status.name.partition(": ")
            report = reports.setdefault(node, _Report(monotonic(), {}, [], {}))
            values = {each.key: each.value for each in status.values}
            _take(report, node.rpartition("/")[0], part, values)
        self._by_node |= reports

    def standing(self, subject: Subject) -> Standing:
        known = (each.standings.get(subject) for each in self._by_node.values())
        return next(filter(None, known), Standing())

    def status(self, source: str, warnings: list[str]) -> scene.Status:
        since = monotonic() - FRESH
        self._by_node = {node: each for node, each in self._by_node.items() if each.time > since}
        anchors: dict[str, scene.Anchor] = {}
        heard = [anchor for report in self._by_node.values() for anchor in report.anchors]
        for anchor in sorted(heard, key=lambda each: HEALTHS.index(each.health)):
            anchors.setdefault(anchor.id, anchor)
        faults, notes = [sentence(each) for each in warnings], list[str]()
        for node, report in self._by_node.items():
            for key, text in report.findings.items():
                said = f"{node}: {text}." if len(self._by_node) > 1 else sentence(text)
                (notes if key == LEARNING else faults).append(said)
        return scene.Status(source, sorted(anchors.values()), faults, notes)


def _take(report: _Report, namespace: str, part: str, values: dict[str, str]) -> None:
    for key, text in values.items():
        if key.startswith(FINDING):
            report.findings[key.removeprefix(FINDING)] = text
    if "state" in values:
        subject = Subject(namespace, values.get("name", ""))
        report.standings[subject] = Standing(values["state"], "z (m)" in values)
    elif part.startswith("anchor ") and values.get("health") in HEALTHS:
        with suppress(KeyError, ValueError):
            x, y, z = map(float, values["position (m)"].split(","))
            if isfinite(x + y + z):
                name = part.removeprefix("anchor ")
                report.anchors.append(scene.Anchor(name, x, y, z, values["health"]))
