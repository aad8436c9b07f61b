"""Tries a calibration on stretches of the drive that its survey has not seen."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import metrics
from csrukf_ros.evaluation.run import run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.messages.intake import opening_events
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.surveying import CELL, Visits, survey_of
from csrukf_ros.tracking.events import SECOND, Event, RangeEpoch, Survey
from csrukf_ros.tracking.models.survey import expected
from csrukf_ros.tracking.tracker import Tracker

STRETCHES = 8
MOST_TRIED = 60  # places of one link in one stretch
NEAR = 0.8  # the survey's support, from which a place counts as visited before
LEAST_COMPARED = 10  # places
LEAST_INFLATION, MOST_INFLATION = 1.0, 3.0  # of the deviations that a link's survey claims
QUANTILE, GAUSSIAN_QUANTILE = 0.8, 1.28  # of the errors' sizes, and a standard Gaussian's there
SAME_WAY, AWAY, LOOK_TIME = 0.5, 1.0, 0.2  # m, m and s
SETTLE = 5.0  # s
MOST_TRACKED = 240.0  # s in a trial, which the drives share
PATH_STEP = 0.1  # s between the path's poses
NEAR_KNOTS = 5  # around a reading
LEAST_DURATION = 0.1  # s, added to a trial's so that its progress never divides by zero


class Stretches:
    """The drive in equal parts, and for each the survey of all the others.

    `measured` is the whole drive's survey. `survey` lacks the links whose held-out ranges it
    predicts no better than their offsets do. `revisited` is the share of the way that was
    driven more than once.
    """

    def __init__(self, visits: Visits, fitted: Configuration) -> None:
        self._edges = np.quantile(visits.times, np.arange(1, STRETCHES) / STRETCHES)
        parts = self.of(visits.times)
        self._others = [survey_of(visits.where(parts != k), fitted) for k in range(STRETCHES)]
        owns = [survey_of(visits.where(parts == k), fitted) for k in range(STRETCHES)]
        self.measured = survey_of(visits, fitted)
        self._inflations: dict[str, float] = {}
        for name in self.measured.links:
            rows: list[tuple[float, ...]] = []
            for own, others in zip(owns, self._others, strict=True):
                rows += _residuals(name, own, others)
            support, residual, plain, std = np.reshape(rows, (-1, 4)).T
            is_near = support > NEAR
            if is_near.sum() < LEAST_COMPARED:
                self._inflations[name] = 1.0
            elif residual[is_near].mean() < plain[is_near].mean():
                self._inflations[name] = caution_for((residual / std)[is_near])
        self.survey = self._checked(self.measured)
        self.left_out = [name for name in self.measured.links if name not in self._inflations]
        self.revisited = _revisited_share(visits)

    def caution_of(self, name: str) -> float:
        """The most, for a link that is left out."""
        return self._inflations.get(name, MOST_INFLATION)

    def of(self, times: Array | float) -> NDArray[np.intp]:
        return np.asarray(np.searchsorted(self._edges, times))

    def held_out(self, events: Iterator[Event], origin: int) -> Iterator[Event]:
        """The events, with each stretch led by its survey. `origin` is the stamp of time zero."""
        present = None
        for event in events:
            if isinstance(event, RangeEpoch):
                part = int(self.of((event.stamp - origin) / SECOND))
                if part != present:
                    present = part
                    yield self._checked(self._others[part])
            yield event

    def _checked(self, survey: Survey) -> Survey:
        links = {
            name: link._replace(caution=self._inflations[name])
            for name, link in survey.links.items()
            if name in self._inflations
        }
        return Survey(links)


def _revisited_share(visits: Visits) -> float:
    """A place is revisited if the tag has been well away from it in between."""
    _, firsts = np.unique(visits.times // LOOK_TIME, return_index=True)
    path = visits.tags[firsts, :2]
    _, firsts = np.unique(np.floor(path / CELL), axis=0, return_index=True)
    tree, revisited = cKDTree(path), []
    for place in path[firsts]:
        rows = tree.query_ball_point(place, SAME_WAY)
        between = path[min(rows) : max(rows) + 1]
        revisited.append(np.linalg.norm(between - place, axis=1).max() > AWAY)
    return float(np.mean(revisited))


def caution_for(misses: Array) -> float:
    """From a survey's errors on a drive that it has not seen, in the deviations that it claimed."""
    ratio = np.quantile(np.abs(misses), QUANTILE) / GAUSSIAN_QUANTILE
    return float(np.clip(ratio, LEAST_INFLATION, MOST_INFLATION))


def _residuals(name: str, own: Survey, others: Survey) -> Iterator[tuple[float, ...]]:
    """The survey's support, its error, the offsets' error, and the deviation that it claimed."""
    if name not in own.links or name not in others.links:
        return
    link = own.links[name]
    for index in range(0, len(link.places), len(link.places) // MOST_TRIED + 1):
        excess, std, support = expected(others.links[name], link.places[index], 0.0)
        seen = link.excesses[index]
        claimed_std = hypot(std, link.spreads[index])
        yield support, abs(seen - excess), abs(seen - link.clear_excess), claimed_std


class Trial(NamedTuple):
    """The tracker's error over every drive, and its first drive's track."""

    rmse: float = inf
    coverage: float = 0.0
    track: Array = np.zeros((0, 2))


def path_of(fit: SiteFit, drive: Drive) -> Trajectory:
    """The base's fitted poses, where ranges were fitted."""
    problem, knots = fit.problem, fit.problem.knots
    is_near = np.convolve(problem.is_measured, np.ones(NEAR_KNOTS), "same") > 0
    starts = knots.times[is_near & drive.spans(knots.times)]
    times = np.unique(starts[:, None] + np.arange(0, knots.steps.min() - PATH_STEP / 2, PATH_STEP))
    x, y, z, yaw = knots.between(times).poses(fit.solution.values[problem.layout.path]).T
    return Trajectory.in_order(drive.stamps_of(times), np.column_stack([x, y, yaw, z]))


def try_out(
    drives: Sequence[Drive],
    paths: Sequence[Trajectory],
    configuration: Configuration,
    site: Sequence[Event],
    stretches: Stretches | None,
    progress: Callable[[float], None],
) -> Trial:
    """On the first minutes of each drive's path."""
    settings, anchors = configuration
    errors, covered, tracks = [], [], []
    for drive, path in zip(drives, paths, strict=True):
        if not len(path.stamps):
            continue
        first = drive.times_of(path.stamps[0]).item()
        end = min(first + MOST_TRACKED / len(drives), drive.end)
        events = _until(drive, end, progress)
        if stretches:
            events = stretches.held_out(events, drive.origin)
        events = chain(opening_events(settings), site, events)
        poses = run(Tracker(anchors, settings), events, None, settings.dimensions)
        try:
            scored = metrics.score(poses, path)
        except CsrukfError:  # the tracker never started
            return Trial()
        settled_from = min(drive.start + SETTLE, (first + end) / 2)
        is_settled = drive.times_of(poses.stamps[scored.rows]) >= settled_from
        errors += scored.errors[is_settled].tolist()
        covered += scored.covered[is_settled].tolist()
        tracks.append(poses.poses)
    if not errors:
        return Trial()
    return Trial(sqrt(np.mean(np.square(errors))), float(np.mean(covered)), tracks[0])


def _until(drive: Drive, end: float, progress: Callable[[float], None]) -> Iterator[Event]:
    """A stamp that is far off is a bad one, and does not end the drive."""
    for event in drive.recording.events(lambda _: None):
        if isinstance(event, RangeEpoch):
            time = (event.stamp - drive.origin) / SECOND
            if end < time <= drive.end:
                return
            elapsed = max(time - drive.start, 0.0)
            progress(min(elapsed / (end - drive.start + LEAST_DURATION), 1.0))
        yield event
