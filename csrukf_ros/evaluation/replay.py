"""One recording in; a trajectory, its metrics and a report out."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation import findings, metrics
from csrukf_ros.evaluation.baselines import WEIGHTS, Ekf
from csrukf_ros.evaluation.output import staged
from csrukf_ros.evaluation.report import SMOOTHED, write_report
from csrukf_ros.evaluation.run import Estimator, Run, Stages, run
from csrukf_ros.evaluation.trajectory_files import write_csv, write_tum
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.site_files import site_events
from csrukf_ros.inputs.messages.intake import opening_events
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.tracking.diagnosis.monitor import Monitor
from csrukf_ros.tracking.estimate import Estimate
from csrukf_ros.tracking.events import SECOND, Event
from csrukf_ros.tracking.tracker import Tracker

FIRST_SURVEY = 100  # estimates; each later one comes after twice as many
Smoother = Callable[[Recording, Configuration, Tracker, Run, Stages], Run]


@dataclass(frozen=True)
class ReplayOptions:
    title: str = "replay"
    align: bool = False
    compare: bool = False
    stages: Stages = lambda _: lambda _: None
    report: bool = True
    smoother: Smoother | None = None


class _Surveyor:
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


def replay(
    recording: Recording, configuration: Configuration, out: Path, options: ReplayOptions
) -> dict[str, Any]:
    """Write the results into `out`, and return what metrics.json holds."""
    settings, anchors = configuration
    site = site_events(settings)

    def events(label: str) -> Iterator[Event]:
        return chain(opening_events(settings), site, recording.events(options.stages(label)))

    with staged(
        out, outdated=("truth.tum", "report.html", "smoothed.csv", "smoothed.tum")
    ) as folder:
        tracker = Tracker(anchors, settings)
        surveyor = _Surveyor(tracker)
        ours = run(tracker, events("tracking"), surveyor.observe, settings.dimensions)
        tracker.drops.take(recording.drops())
        if not len(ours.stamps):
            causes = "; ".join([*recording.findings().values(), *tracker.drops.latest.values()])
            raise CsrukfError(f"no pose was found: {causes or 'too few anchors were heard'}")
        surveyor.finish()
        surveyor.findings |= recording.findings()
        summary = _summary(tracker, ours, surveyor)
        runs = {settings.preset: ours}
        if options.smoother:
            runs[SMOOTHED] = options.smoother(
                recording, configuration, tracker, ours, options.stages
            )
            summary[SMOOTHED] = {"median_std": metrics.median_std(runs[SMOOTHED])}
            _write_track(folder, SMOOTHED, runs[SMOOTHED])
        if options.compare:
            for name, peer in _peers(configuration).items():
                runs[name] = run(peer, events(f"comparing with {name}"), None, settings.dimensions)

        scores = {}
        if truth := recording.truth():
            summary["findings"] |= findings.of_truth(truth, ours)
            if options.align:
                truth = metrics.aligned(truth, ours)
            scores = {
                name: metrics.score(each, truth) for name, each in runs.items() if len(each.stamps)
            }
            scored = scores[settings.preset]
            summary.update(scored.summary(), aligned=options.align)
            write_tum(folder / "truth.tum", ours.stamps[scored.rows], scored.truth)
        if SMOOTHED in scores:
            summary[SMOOTHED] |= scores[SMOOTHED].summary()
        if options.compare and scores:
            summary["compared"] = {name: each.summary() for name, each in scores.items()}
        _write_track(folder, "trajectory", ours)
        (folder / "metrics.json").write_text(json.dumps(summary, indent=2) + "\n")
        if options.report:
            grid = tracker.atlas.plan.grid if tracker.atlas.plan else None
            page = folder / "report.html"
            write_report(page, options.title, summary, anchors, runs, scores, grid)
    return summary


def _write_track(folder: Path, name: str, track: Run) -> None:
    rows = metrics.last_of_each_stamp(track.stamps)
    write_csv(folder / f"{name}.csv", track)
    write_tum(folder / f"{name}.tum", track.stamps[rows], track.full_poses(rows))


def _peers(configuration: Configuration) -> dict[str, Estimator]:
    settings, anchors = configuration
    other = "robust" if settings.preset == "paper" else "paper"
    peers: dict[str, Estimator] = {other: Tracker(anchors, replace(settings, preset=other))}
    if settings.dimensions == 2:
        peers |= {name: Ekf(anchors, settings, name) for name in WEIGHTS}
    return peers


def _summary(tracker: Tracker, ours: Run, surveyor: _Surveyor) -> dict[str, Any]:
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
        "dropped": {
            cause: {"count": count, "example": tracker.drops.latest[cause]}
            for cause, count in tracker.drops.counts.items()
        },
        "outcomes": tracker.outcomes,
        "learnt": tracker.learnt,
        "anchors": metrics.link_summaries(ours),
    }
