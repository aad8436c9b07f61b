"""Replay with `role: tags`."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.evaluation import findings, metrics
from csrukf_ros.evaluation.replay import Surveyor, summary_of_drops
from csrukf_ros.evaluation.run import Recorder, Run
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.recording import Recording
from csrukf_ros.live.fleet import Fleet
from csrukf_ros.live.tag import Tag, seen_by
from csrukf_ros.live.tag_names import folder_names
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.site.learning.replaying import conclude
from csrukf_ros.tracking.estimate import State
from csrukf_ros.tracking.events import SECOND, OccupancyMap, RangeEpoch
from csrukf_ros.tracking.tally import Tally


class ReplayedTags(NamedTuple):
    """`summary` is what metrics.json holds, and `runs` are by tag."""

    summary: dict[str, Any]
    runs: dict[str, Run]
    anchors: Anchors
    grid: OccupancyMap | None


def replay_tags(
    recording: Recording,
    configuration: Configuration,
    learner: Learner | None,
    progress: Callable[[float], None],
) -> ReplayedTags:
    settings, fleet = configuration.settings, Fleet(configuration, learner)
    recorders: dict[str, Recorder] = defaultdict(lambda: Recorder(settings.dimensions))
    watched: tuple[Tag, Surveyor] | None = None  # one tag is enough to check the site
    now = 0
    for event in recording.events(progress):
        if isinstance(event, RangeEpoch):
            now = event.stamp if event.received is None else event.received
        for tag, estimate in fleet.process(event, now):
            recorders[tag.id].add(estimate)
            watched = watched or (tag, Surveyor(tag.pupil.tracker))
            if tag is watched[0]:
                watched[1].observe(estimate)
    drops, found = Tally.joined(fleet.drops, recording.drops()), recording.findings()
    if watched:
        watched[1].finish()
        found |= seen_by(watched[0], watched[1].findings)
    runs = {tag: recorders[tag].finish() for tag in sorted(recorders)}
    summary: dict[str, Any] = {
        "preset": settings.preset,
        "state_shares": _state_shares(runs),
        "findings": found | _untracked(runs),
        "dropped": summary_of_drops(drops),
        "tags": {tag: _summary(name, runs[tag]) for tag, name in folder_names(runs).items()},
    }
    if learner:
        conclude(learner, summary)
    if not runs:
        causes = "; ".join([*summary["findings"].values(), *drops.latest.values()])
        raise CsrukfError(f"no pose was found: {causes or 'too few anchors were heard'}")
    plan = fleet.site_tracker.atlas.plan
    return ReplayedTags(summary, runs, fleet.template.in_use.anchors, plan.grid if plan else None)


def _summary(folder: str, run: Run) -> dict[str, Any]:
    return {
        "folder": folder,
        "poses": len(run.stamps),
        "duration": int(np.ptp(run.stamps)) / SECOND,
        "state_shares": findings.state_shares(run),
        "median_std": metrics.median_std(run),
    }


def _state_shares(runs: dict[str, Run]) -> dict[str, float]:
    counts = Counter(state for run in runs.values() for state in run.column("state").tolist())
    return {each.name.lower(): counts[each] / max(counts.total(), 1) for each in State}


def _untracked(runs: dict[str, Run]) -> dict[str, str]:
    shares = {tag: findings.state_shares(run) for tag, run in runs.items()}
    poor = [
        tag for tag, own in shares.items() if own["lost"] + own["initializing"] > findings.MOSTLY
    ]
    if not poor:
        return {}
    return {
        "lost": f"most poses of tag {listed(poor)} are lost or rough: each tag needs three anchors "
        "around it, with ranges that fit"
    }
