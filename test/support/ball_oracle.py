"""The nearest point of several balls in space, by trying every face, edge and corner."""

from itertools import combinations

import numpy as np


def _on_faces(points, weight, centres, radii):
    """By bisection on each sphere's one multiplier."""
    scales, axes = np.linalg.eigh(weight)
    offsets = (points[:, None] - centres) @ axes
    low, high = (np.full((*offsets.shape[:2], 1), each) for each in (-80.0, 80.0))
    for _ in range(70):
        middle = (low + high) / 2
        shrunk = offsets * scales / (scales + np.exp(middle))
        is_outside = np.linalg.norm(shrunk, axis=2, keepdims=True) > radii[:, None]
        low, high = np.where(is_outside, middle, low), np.where(is_outside, high, middle)
    return centres + shrunk @ axes.T


def _circles(centres, radii):
    """Where two spheres meet: each circle's centre, and two radii at right angles."""
    for i, j in combinations(range(len(radii)), 2):
        gap = np.linalg.norm(line := centres[j] - centres[i])
        along = (radii[i] ** 2 - radii[j] ** 2 + gap**2) / (2 * gap)
        if abs(along) < radii[i]:
            spokes = np.sqrt(radii[i] ** 2 - along**2) * np.linalg.svd(line[None])[2][1:]
            yield centres[i] + along * line / gap, spokes


def _at(middles, spokes, angles):
    turns = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return (middles[:, None] + turns @ spokes).reshape(-1, 3)


def _on_edges(point, weight, middles, spokes):
    """The cost along a circle is a trigonometric quadratic: its derivative is a quartic in e^iθ."""
    square = spokes @ weight @ spokes.swapaxes(1, 2)
    linear = (spokes @ weight @ (middles - point)[..., None])[..., 0]
    second = square[:, 0, 1] + 0.5j * (square[:, 0, 0] - square[:, 1, 1])
    first = linear[:, 1] + 1j * linear[:, 0]
    companions = np.zeros((len(middles), 4, 4), dtype=complex) + np.eye(4, k=-1)
    companions[:, 0] = -(np.array([first, 0 * first, first.conj(), second.conj()]) / second).T
    return _at(middles, spokes, np.angle(np.linalg.eigvals(companions)))


def _corners(middles, spokes, centres, radii):
    """Where each circle enters and leaves each ball."""
    offsets = centres - middles[:, None]
    towards = (offsets @ spokes.swapaxes(1, 2)) @ [1, 1j]
    levels = (spokes[:, :1] ** 2).sum(axis=2) + (offsets**2).sum(axis=2) - radii**2
    halves = np.arccos(np.clip(levels / (2 * np.abs(towards) + 1e-200), -1, 1))
    return _at(middles, spokes, np.hstack([np.angle(towards) + side * halves for side in (1, -1)]))


def nearest_in_space(points, factor, balls):
    """None if the balls have no common point."""
    centres, radii, whiten = balls[:, :3], balls[:, 3], np.linalg.inv(factor)
    if (radii <= 0).any():
        return None

    def feasible(candidates):
        excess = np.linalg.norm(candidates[:, None] - centres, axis=2) - radii
        return candidates[excess.max(axis=1) <= 1e-10 * radii.max()]

    weight, answers = whiten @ whiten.T, []
    circles = [np.array(each) for each in zip(*_circles(centres, radii), strict=True)]
    corners = [feasible(_corners(*circles, centres, radii))] if circles else []
    for point, faces in zip(points, _on_faces(points, weight, centres, radii), strict=True):
        edges = [_on_edges(point, weight, *circles)] if circles else []
        candidates = np.vstack([feasible(np.vstack([point, faces, *edges])), *corners])
        if not len(candidates):
            return None
        answers.append(candidates[np.linalg.norm((candidates - point) @ whiten, axis=1).argmin()])
    return np.array(answers)
