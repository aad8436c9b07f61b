"""Tells whether the track is the mirror image of the odometry's path."""

from collections.abc import Sequence

import numpy as np

LEAST_POINTS = 20
LEAST_MISFIT = 0.5  # m; a straighter path is its own mirror image
BETTER = 3.0  # times, by which the image must fit more closely than the path


def is_mirrored(pairs: Sequence[tuple[complex, complex]]) -> bool:
    """Each pair is the robot at one moment, in the global frame and in the odometry's."""
    if len(pairs) < LEAST_POINTS:
        return False
    track, path = (np.array(pairs) - np.mean(pairs, axis=0)).T
    plain, mirrored = (
        (track - np.exp(1j * np.angle(np.vdot(each, track))) * each).std()
        for each in (path, path.conj())
    )
    return bool(plain > max(LEAST_MISFIT, BETTER * mirrored))
