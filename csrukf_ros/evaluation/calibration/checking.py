"""Tries a calibration on stretches of the drive that its survey has not seen."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import metrics
from csrukf_ros.evaluation.calibration.drive import Drive, Heard, starts_of
from csrukf_ros.evaluation.calibration.surveying import survey_of
from csrukf_ros.evaluation.run import run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration import Configuration
from csrukf_ros.inputs.intake import opening_events
from csrukf_ros.tracking.events import SECOND, Event, RangeEpoch, Survey
from csrukf_ros.tracking.models.survey import expected
from csrukf_ros.tracking.tracker import Tracker

STRETCHES = 8
MOST_TRIED = 60  # places of one link in one stretch
NEAR = 0.8  # the survey's support, from which a place counts as visited before
LEAST_COMPARED = 10  # places
CAUTIONS, QUANTILE, GAUSSIAN_QUANTILE = (1.0, 3.0), 0.8, 1.28
SETTLE = 5 * SECOND


class Stretches:
    """The drive in equal parts, and for each the survey of all the others.

    `survey` is the whole drive's, less the links whose held-out ranges it predicts no better than
    their offsets do. `revisited` is the share of places that lie on another stretch too.
    """

    def __init__(self, drive: Drive, names: Sequence[str], values: Array) -> None:
        self._edges = np.quantile(drive.times, np.arange(1, STRETCHES) / STRETCHES)
        parts = self.of(drive.times)
        self._others = [survey_of(drive.where(parts != k), names, values) for k in range(STRETCHES)]
        owns = [survey_of(drive.where(parts == k), names, values) for k in range(STRETCHES)]
        whole, self._cautions, near = survey_of(drive, names, values), {}, []
        for name in whole.links:
            rows = [
                row for pair in zip(owns, self._others, strict=True) for row in _misses(name, *pair)
            ]
            support, miss, plain, std = np.reshape(rows, (-1, 4)).T
            near += (is_near := support > NEAR).tolist()
            if is_near.sum() < LEAST_COMPARED:
                self._cautions[name] = 1.0
            elif miss[is_near].mean() < plain[is_near].mean():
                ratio = np.quantile((miss / std)[is_near], QUANTILE) / GAUSSIAN_QUANTILE
                self._cautions[name] = float(np.clip(ratio, *CAUTIONS))
        self.survey = self._checked(whole)
        self.left_out = [name for name in whole.links if name not in self._cautions]
        self.revisited = sum(near) / max(len(near), 1)

    def of(self, times: Array | float) -> NDArray[np.intp]:
        return np.asarray(np.searchsorted(self._edges, times))

    def held_out(self, events: Iterator[Event], origin: float) -> Iterator[Event]:
        """The events, with each stretch led by its survey. `origin` is the stamp of time zero."""
        present = None
        for event in events:
            if isinstance(event, RangeEpoch):
                part = int(self.of((event.stamp - origin) / SECOND))
                if part != present:
                    yield self._checked(self._others[present := part])
            yield event

    def _checked(self, survey: Survey) -> Survey:
        kept = {name: link for name, link in survey.links.items() if name in self._cautions}
        return Survey({n: link._replace(caution=self._cautions[n]) for n, link in kept.items()})


def _misses(name: str, own: Survey, others: Survey) -> Iterator[tuple[float, ...]]:
    """The survey's support, its error, the offsets' error, and the deviation that it claimed."""
    if name in own.links and name in others.links:
        link = own.links[name]
        for index in range(0, len(link.places), len(link.places) // MOST_TRIED + 1):
            excess, std, support = expected(others.links[name], link.places[index], 0.0)
            seen = link.excesses[index]
            misses = abs(seen - excess), abs(seen - link.clear_excess)
            yield support, *misses, hypot(std, link.spreads[index])


class Trial(NamedTuple):
    """The tracker's error over every drive, and its first drive's track."""

    rmse: float = inf
    coverage: float = 0.0
    track: Array = np.zeros((0, 2))


def try_out(
    recordings: Sequence[Heard],
    configuration: Configuration,
    site: Sequence[Event],
    stretches: Stretches | None,
    progress: Callable[[float], None],
) -> Trial:
    settings, anchors = configuration
    errors, covered, tracks = [], [], []
    for heard, start in zip(recordings, starts_of(recordings), strict=True):
        events = heard.recording.events(progress)
        if stretches:
            events = stretches.held_out(events, heard.start - start * SECOND)
        poses = run(
            Tracker(anchors, settings),
            chain(opening_events(settings), site, events),
            None,
            settings.dimensions,
        )
        try:
            scored = metrics.score(poses, heard.reference)
        except CsrukfError:  # the tracker never started
            return Trial()
        settled = poses.stamps[scored.rows] >= heard.start + min(
            SETTLE, heard.duration * SECOND / 2
        )
        errors += scored.errors[settled].tolist()
        covered += scored.covered[settled].tolist()
        tracks.append(poses.poses)
    if not errors:
        return Trial()
    return Trial(sqrt(np.mean(np.square(errors))), float(np.mean(covered)), tracks[0])
