"""Where circles meet by twos, and spheres by threes."""

from functools import lru_cache
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.filtering.square_root import Array

LEAST_GAP = 1e-3  # m
OFF_THE_PLANE = 0.05  # of a radius; on the plane of the centres, no refinement could leave it


def crossings(centres: Array, radii: Array) -> Array:
    """Both crossings of each group, or a point between those that miss."""
    return _of_circles(centres, radii) if centres.shape[1] == 2 else _of_spheres(centres, radii)


@lru_cache(maxsize=16)
def _groups(count: int, size: int) -> NDArray[np.intp]:
    """Ordered pairs, or triples."""
    return np.array(list((permutations if size == 2 else combinations)(range(count), size))).T


def _of_circles(centres: Array, radii: Array) -> Array:
    first, second = _groups(len(radii), 2)
    origin = centres @ [1, 1j]
    baseline = origin[second] - origin[first]
    gap = np.maximum(np.abs(baseline), LEAST_GAP)
    reach = radii[first]
    along = np.clip((reach**2 - radii[second] ** 2 + gap**2) / (2 * gap), -reach, reach)
    points = origin[first] + baseline / gap * (along + 1j * np.sqrt(reach**2 - along**2))
    return np.column_stack([points.real, points.imag])


def _of_spheres(centres: Array, radii: Array) -> Array:
    first, *others = _groups(len(radii), 3)
    edges = np.stack([centres[each] - centres[first] for each in others], axis=1)
    reach = radii[first][:, None]
    products = (reach**2 - radii[np.transpose(others)] ** 2 + (edges**2).sum(axis=2)) / 2
    foot = (np.linalg.pinv(edges, LEAST_GAP) @ products[..., None])[..., 0]
    foot *= reach / np.maximum(np.linalg.norm(foot, axis=1, keepdims=True), reach)
    rise = np.sqrt(
        np.maximum(reach**2 - (foot**2).sum(axis=1, keepdims=True), (OFF_THE_PLANE * reach) ** 2)
    )
    across = rise * np.linalg.svd(edges)[2][:, 2]
    return np.vstack([centres[first] + foot + across, centres[first] + foot - across])
