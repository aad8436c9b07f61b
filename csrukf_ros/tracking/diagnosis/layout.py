"""What the anchors' coordinates show by themselves."""

import numpy as np

from csrukf_ros.filtering.square_root import Array

IN_A_LINE = 0.03  # the anchors' width over their length
ONE_PLACE = 0.02  # m; as many degrees are 2 km
LARGEST_LONGITUDE = 180.0


def layout_findings(positions: Array) -> dict[str, str]:
    """Of rows of x and y. There are none while the anchors are still to come."""
    if not len(positions):
        return {}
    if len(positions) > 1 and (size := np.ptp(positions, axis=0).max()) < ONE_PLACE:
        why = "give each its own x and y"
        if size and np.abs(positions).max() <= LARGEST_LONGITUDE:
            why = "if x and y are degrees of longitude and latitude, turn them into metres"
        return {"one_place": f"the anchors are all in one place: {why}"}
    if len(positions) >= 3:
        length, width = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
        if width > IN_A_LINE * length:
            return {}
    return {
        "in_a_line": "the anchors are in a line, so ranges fit both sides of it: "
        "move one off the line, or give an initial pose"
    }
