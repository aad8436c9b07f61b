"""The anchors that a recording hears, but that nobody has listed."""

from collections import Counter
from collections.abc import Callable
from math import nan

from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map
from csrukf_ros.inputs.messages.carried_anchors import UnplacedKitError
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.tracking.admission.anchors import name_of
from csrukf_ros.tracking.events import RangeEpoch
from csrukf_ros.tracking.limits import MAX_RANGE

LEAST_RANGES = 10  # fewer are a garbled id


Say = Callable[[str], None]


def with_every_anchor(
    opened: Callable[[Anchors, Say], Recording], listed: Anchors, height: float, say: Say
) -> tuple[Recording, Anchors]:
    """It is opened anew for each list, since that decides how ids and the tag's height are read."""

    def reopened(anchors: Anchors) -> Recording:
        return opened(anchors, lambda _: None)

    try:
        recording = opened(listed, say)
    except UnplacedKitError as error:
        say("the kit's own positions for its anchors were never set, so they are not used")
        listed = dict.fromkeys(error.names, (nan, nan, height))
        recording = opened(listed, say)
    if not listed and recording.anchors:
        listed = with_heights(dict(recording.anchors), height, say)
        recording = reopened(listed)
    if more := unlisted_anchors(recording, listed, height):
        say(f"anchors that are heard and not listed: {', '.join(more)}")
        listed = listed | more
        recording = reopened(listed)
    return recording, listed


def with_heights(carried: Anchors, height: float, say: Say) -> Anchors:
    if any(any(place[2:]) for place in carried.values()):
        say("the ranges carry their anchors' heights, so --anchor-height is only for other anchors")
        return carried
    return {name: (*place[:2], height) for name, place in carried.items()}


def unlisted_anchors(recording: Recording, listed: Anchors, height: float) -> Anchors:
    """With that `height`, and no place."""
    known = id_map(listed)
    counts = Counter(
        each.anchor_id
        for event in recording.events(lambda _: None)
        if isinstance(event, RangeEpoch)
        for each in event.ranges
        if 0 < abs(each.range) <= MAX_RANGE
    )
    often = [name for name in counts if counts[name] >= LEAST_RANGES]
    names = [name_of(name) for name in often if name not in known]
    return dict.fromkeys(sorted(names), (nan, nan, height))
