"""One recording in; its tracks and their metrics out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import comparison, findings, metrics
from csrukf_ros.evaluation.run import Estimator, Run, Stages, run
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.site_files import site_events
from csrukf_ros.inputs.messages.intake import opening_events
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND, Event, OccupancyMap
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker

SMOOTHED = "smoothed"  # that run's name
FIRST_SURVEY = 100  # estimates; each later one comes after twice as many
Smoother = Callable[[Recording, Configuration, Tracker, Run, Stages], Run]


class Learning(Estimator, Protocol):
    """A tracker that learns its site."""

    tracker: Tracker

    def finish(self, summary: dict[str, Any]) -> Configuration:
        """Saves the site, and adds to the `summary`. Returns what the tracker had at the end."""


@dataclass(frozen=True)
class ReplayOptions:
    align: bool = False
    compare: bool = False
    stages: Stages = lambda _: lambda _: None
    smoother: Smoother | None = None
    learning: Learning | None = None


class Replayed(NamedTuple):
    """`summary` is what metrics.json holds. `runs` and `scores` are by name, and ours is first."""

    summary: dict[str, Any]
    runs: dict[str, Run]
    scores: dict[str, metrics.Score]
    anchors: Anchors
    grid: OccupancyMap | None

    @property
    def warnings(self) -> list[str]:
        return warnings_in(self.summary)


class Surveyor:
    """Surveys at doubling intervals, so that a long replay stays linear and quick."""

    def __init__(self, tracker: Tracker) -> None:
        self._monitor = Monitor(tracker)
        self._seen = 0
        self._next = FIRST_SURVEY
        self.last_epoch = 0
        self.saw_odometry = False
        self.findings = dict(self._monitor.layout_findings)

    def observe(self, estimate: Estimate) -> None:
        self._monitor.observe(estimate)
        self._seen += 1
        if estimate.links:
            self.last_epoch = estimate.stamp
            if estimate.odometry is not None:
                self.saw_odometry = True
        if self._seen == self._next:
            self._next *= 2
            self.survey()

    def survey(self) -> None:
        self.findings.update(self._monitor.survey_findings())

    def finish(self) -> None:
        self.survey()
        self.findings.update(self._monitor.freeze_findings | self._monitor.site_findings())


def replay(recording: Recording, configuration: Configuration, options: ReplayOptions) -> Replayed:
    settings, anchors = configuration
    if settings.tracks_tags:
        raise CsrukfError("this gives one track: choose a tag with input.tag, and leave out role")
    site, others = site_events(settings), recording.others()

    def events(label: str) -> Iterator[Event]:
        return chain(opening_events(settings), site, recording.events(options.stages(label)))

    is_compared = options.compare or bool(others)
    offered = comparison.offered_by(events("reading the drive")) if is_compared else set()
    learning = options.learning
    tracker = learning.tracker if learning else Tracker(anchors, settings)
    ours, summary = _tracked(learning or tracker, tracker, recording, events("tracking"))
    if learning:
        configuration = learning.finish(summary)
    if not len(ours.stamps):
        causes = "; ".join([*summary["findings"].values(), *tracker.drops.latest.values()])
        raise CsrukfError(f"no pose was found: {causes or 'too few anchors were heard'}")
    runs, inputs = {settings.preset: ours}, {}
    inputs[settings.preset] = comparison.inputs_of(tracker, ours, offered)
    if options.smoother:
        runs[SMOOTHED] = options.smoother(recording, configuration, tracker, ours, options.stages)
        inputs[SMOOTHED] = f"{inputs[settings.preset]}, later ranges"
        summary[SMOOTHED] = {"median_std": metrics.median_std(runs[SMOOTHED])}
    if options.compare:
        for name, peer in comparison.peers_of(configuration).items():
            runs[name] = run(peer, events(f"comparing with {name}"), None, settings.dimensions)
            inputs[name] = comparison.inputs_of(peer, runs[name], offered)
    for source, track in others.items():
        name = f"./{source}" if source in runs else source
        runs[name], inputs[name] = comparison.as_run(track, ours), "its own"
        summary["findings"] |= findings.of_other(name, track, ours, options.align)
    runs = {name: each for name, each in runs.items() if len(each.stamps)}
    if is_compared:
        summary["inputs"] = {name: inputs[name] for name in runs}

    scores = {}
    if truth := recording.truth():
        of_truth = findings.of_truth(truth, ours, options.align)
        if findings.MISLEADING_FINDINGS & summary["findings"].keys():
            of_truth.pop("truth_mismatch", None)
        summary["findings"] |= of_truth
        scores = _scores(runs, truth, options.align)
        summary.update(scores[settings.preset].summary(), aligned=options.align)
    if SMOOTHED in scores:
        summary[SMOOTHED] |= scores[SMOOTHED].summary()
    if is_compared and scores:
        summary["compared"] = {name: each.summary() for name, each in scores.items()}
    grid = tracker.atlas.plan.grid if tracker.atlas.plan else None
    return Replayed(summary, runs, scores, configuration.anchors, grid)


def summary_of_drops(drops: Tally) -> dict[str, Any]:
    return {cause: {"count": n, "example": drops.latest[cause]} for cause, n in drops.items()}


def warnings_in(summary: dict[str, Any]) -> list[str]:
    dropped = [
        f"dropped {each['count']} ({cause}), such as: {each['example']}"
        for cause, each in summary["dropped"].items()
    ]
    return [*dropped, *summary["findings"].values()]


def _tracked(
    estimator: Estimator, tracker: Tracker, recording: Recording, events: Iterator[Event]
) -> tuple[Run, dict[str, Any]]:
    surveyor = Surveyor(tracker)
    ours = run(estimator, events, surveyor.observe, tracker.settings.dimensions)
    tracker.drops.take(recording.drops())
    if not len(ours.stamps):
        return ours, {"findings": recording.findings()}
    surveyor.finish()
    surveyor.findings |= recording.findings()
    return ours, _summary(tracker, ours, surveyor)


def _scores(runs: dict[str, Run], truth: Trajectory, align: bool) -> dict[str, metrics.Score]:
    """Ours must overlap the truth. Each is aligned by itself, or that would favour ours."""
    ours, scores = next(iter(runs.values())), {}
    for name, each in runs.items():
        if each is ours or np.isfinite(truth.at(each.stamps)[:, 0]).any():
            scores[name] = metrics.score(each, metrics.aligned(truth, each) if align else truth)
    return scores


def _summary(tracker: Tracker, ours: Run, surveyor: Surveyor) -> dict[str, Any]:
    found = surveyor.findings | findings.of_run(tracker, ours, surveyor.findings)
    if tracker.odometry_stamp is not None and not (surveyor.saw_odometry or "too_few" in found):
        gap = (tracker.odometry_stamp - surveyor.last_epoch) / SECOND
        found["odometry"] = (
            f"the odometry was not used: it ends {gap:+.1f} s from the ranges, and must be on "
            "their clock, with samples at most odometry_timeout apart"
        )
    return {
        "preset": tracker.settings.preset,
        "poses": len(ours.stamps),
        "duration": int(np.ptp(ours.stamps)) / SECOND,
        "dimensions": tracker.settings.dimensions,
        "used_odometry": surveyor.saw_odometry,
        "state_shares": findings.state_shares(ours),
        "findings": found,
        "dropped": summary_of_drops(tracker.drops),
        "outcomes": tracker.outcomes,
        "learnt": tracker.learnt,
        "anchors": metrics.link_summaries(ours),
    }
