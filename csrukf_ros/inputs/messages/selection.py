"""Which ranges are this robot's. What is left out is counted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.inputs.configuration.settings import InputSettings
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.events import AnchorId
from csrukf_ros.tracking.limits import MAX_TAGS
from csrukf_ros.tracking.tally import Tally

LEFT_OUT = "left_out"


class Selection:
    """`tag_ids` are the tags whose ranges were kept."""

    def __init__(self, settings: InputSettings, anchors: AnchorMap, drops: Tally) -> None:
        self._settings, self._anchors, self._drops = settings, anchors, drops
        _, _, values = settings.only.partition("=")
        self._values = {each.strip().lower() for each in values.split("|")}
        self._tag = AnchorMap({settings.tag: (0, 0)}) if settings.tag else None
        self.tag_ids: set[AnchorId] = set()

    def passes(self, value: object) -> bool:
        """Whether `input.only` holds, for the value at its path."""
        text = str(value).strip().lower()
        trimmed = text.rstrip("0").removesuffix(".") if "." in text else text  # 1.0 is 1
        if text in self._values or trimmed in self._values:
            return True
        self._drops.add(
            LEFT_OUT,
            f"input.only is {self._settings.only}, and an entry has {text[:20]!r}: "
            "set input.only to none to keep all",
        )
        return False

    def ends(self, anchor: AnchorId, tag: AnchorId) -> tuple[AnchorId, AnchorId] | None:
        """The anchor and the tag, unless the range is not ours."""
        if self._settings.either_way and tag in self._anchors:
            if anchor in self._anchors:
                self._drops.add(LEFT_OUT, f"a range is between the anchors {anchor} and {tag}")
                return None
            tag, anchor = anchor, tag
        if self._tag and tag not in self._tag:
            explanation = f"input.tag is {self._settings.tag}, and a range is from {tag!s:.64}"
            self._drops.add(LEFT_OUT, explanation)
            return None
        if len(self.tag_ids) <= MAX_TAGS:
            self.tag_ids.add(tag)
        return anchor, tag

    def kept(self, columns: dict[str, NDArray[Any]]) -> NDArray[np.bool_]:
        """`ends` for a table's rows, whose ids it changes in place."""
        kept = np.ones(len(columns["range"]), dtype=bool)
        if "tag_id" in columns:
            for row, given in enumerate(zip(columns["anchor_id"], columns["tag_id"], strict=True)):
                if (ends := self.ends(*given)) is None:
                    kept[row] = False
                elif ends != given:
                    columns["anchor_id"][row], columns["tag_id"][row] = ends
        return kept


def mixed_tags(tag_ids: set[AnchorId]) -> dict[str, str]:
    """The finding for a robot that has no `tags.<id>`."""
    names = ", ".join(sorted(f"{each!s:.64}" for each in tag_ids))
    text = (
        f"the ranges of the tags {names} are taken as one tag's: set role to tags to track each, "
        "or choose one with input.tag, or give each its place on the robot in tags.<id>"
    )
    return {"mixed_tags": text} if len(tag_ids) > 1 else {}
