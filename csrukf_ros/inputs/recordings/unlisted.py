"""The anchors that a recording hears, but that nobody has listed."""

from collections import Counter
from math import nan

from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, id_map
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.tracking.events import RangeEpoch
from csrukf_ros.tracking.limits import MAX_RANGE

LEAST_RANGES = 10  # fewer are a garbled id


def unlisted(recording: Recording, listed: Anchors, height: float) -> Anchors:
    """With that `height`, and no place."""
    known = id_map(listed)
    counts = Counter(
        each.anchor_id
        for event in recording.events(lambda _: None)
        if isinstance(event, RangeEpoch)
        for each in event.ranges
        if 0 < each.range <= MAX_RANGE
    )
    names = [str(name) for name in counts if counts[name] >= LEAST_RANGES and name not in known]
    return dict.fromkeys(sorted(names), (nan, nan, height))
