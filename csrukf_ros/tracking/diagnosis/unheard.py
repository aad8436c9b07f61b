"""Notices anchors that are listed and never heard. In a large site, most are only out of reach."""

from collections.abc import Mapping, Set
from statistics import median

import numpy as np

from csrukf_ros.errors import listed
from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.estimate import Estimate, State
from csrukf_ros.tracking.events import SECOND

LOOK_INTERVAL = SECOND
PATIENCE = 5  # looks


class Unheard:
    """An anchor is missed if the tracker has none to spare, or while farther ones are heard."""

    def __init__(self, anchors: Mapping[str, Anchor]) -> None:
        self._names = list(anchors)
        self._places = np.reshape([each.position for each in anchors.values()], (-1, 3))
        self._looks, self._looked_at = 0, 0
        self._near_looks = np.zeros(len(anchors), dtype=int)

    def is_due(self, stamp: int) -> bool:
        return abs(stamp - self._looked_at) >= LOOK_INTERVAL

    def look(self, estimate: Estimate, tag_z: float, ranges: list[float]) -> None:
        """`ranges` are the latest of each link."""
        self._looks, self._looked_at = self._looks + 1, estimate.stamp
        if ranges and estimate.state is State.TRACKING:
            distances = np.linalg.norm(self._places - (estimate.x, estimate.y, tag_z), axis=1)
            self._near_looks[distances < median(ranges)] += 1

    def findings(self, heard: Set[str], dimensions: int) -> dict[str, str]:
        if self._looks < PATIENCE:
            return {}
        if len(heard) > dimensions + 1:
            expected = [self._names[k] for k in np.flatnonzero(self._near_looks >= PATIENCE)]
        else:
            expected = self._names
        missed = [name for name in expected if name not in heard]
        if not missed:
            return {}
        return {
            "unheard": f"no usable range has ever come from anchor {listed(missed)}: check its "
            "power and its id, and that the tag ranges to it"
        }
