"""Finds anchors' ids in the names of topics, frames, fields and columns."""

import re
from collections.abc import Sequence

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.admission.anchors import AnchorMap


def topic_words(name: str) -> list[str]:
    """What may be an id in a topic's or a frame's name, such as uwb/A3/range or uwb/range_3."""
    parts = name.lower().split("/")[::-1]
    return parts + [part.rpartition("_")[2] for part in parts] + re.findall(r"\d+", name)[::-1]


def anchor_in(name: str, anchors: AnchorMap) -> str:
    """Empty if it names none."""
    return next((word for word in topic_words(name) if word in anchors), "")


def anchors_of_fields(names: Sequence[str], ids: Sequence[str], anchors: AnchorMap) -> list[str]:
    """The anchor of each field or column: by `ids`, by its name, or by its number, as d0 for A0.

    One that is no anchor's keeps its name, so that its ranges are counted as unknown.
    """
    if len(ids) > len(names):
        raise CsrukfError(f"input.anchor_ids names {len(ids)} anchors for {len(names)} ranges")
    if ids:
        return [*ids, *names[len(ids) :]]
    if not anchors.by_name:
        return list(names)  # the lack of anchors is the error to name
    words = [anchor_in(name, anchors) for name in names]
    found = [anchors.find(word).name if word else "" for word in words]
    may_be_shifted = False
    if not any(found):
        numbered = {_number(name): name for name in anchors.by_name}
        if len(numbered) == len(anchors.by_name):
            found = [numbered.get(_number(name), "") if _number(name) else "" for name in names]
        may_be_shifted = all(str(int(_number(name) or 0) - 1) in numbered for name in names)
    used = list(filter(None, found))
    # With both left over, the numbering may as well be off by one.
    is_in_doubt = may_be_shifted or len(used) < min(len(names), len(anchors.by_name))
    if is_in_doubt or not used or len(set(used)) < len(used):
        known = ", ".join(list(anchors.by_name)[:8])
        raise CsrukfError(
            f"it is unclear which of the anchors {known} "
            f"the ranges {', '.join(names[:8])} are from: list them in input.anchor_ids"
        )
    return [anchor or name for anchor, name in zip(found, names, strict=True)]


def _number(name: str) -> str:
    digits = re.search(r"\d+$", name[-20:])
    return str(int(digits[0])) if digits else ""
