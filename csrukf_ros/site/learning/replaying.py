"""`learn: true` in replay, where each fit is done at once, so that a run can be repeated."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.replay import ReplayOptions
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.recordings.opening import Opener
from csrukf_ros.inputs.recordings.recording import Trajectory
from csrukf_ros.site.learning.learner import Learner
from csrukf_ros.tracking.estimate import Estimate, Pose
from csrukf_ros.tracking.events import SECOND, Event, RangeEpoch

REFERENCE_INTERVAL = SECOND // 11


class ReplayedLearning:
    """`other` has the poses of another localizer that was running."""

    def __init__(self, learner: Learner, other: Trajectory | None) -> None:
        self._learner, self._other, self.tracker = learner, other, learner.tracker
        self._referred = 0

    def process(self, event: Event) -> list[Estimate]:
        estimates = self._learner.process(event)
        if self._other and isinstance(event, RangeEpoch):
            self._refer(self._other, event.stamp)
        return estimates

    def finish(self, summary: dict[str, Any]) -> Configuration:
        conclude(self._learner, summary)
        return self._learner.pupil.in_use

    def _refer(self, other: Trajectory, stamp: int) -> None:
        """Its latest pose so far."""
        row = np.searchsorted(other.stamps, stamp, "right") - 1
        if row >= 0 and abs(other.stamps[row] - self._referred) >= REFERENCE_INTERVAL:
            self._referred = int(other.stamps[row])
            self._learner.hear_reference(self._referred, Pose(*other.poses[row, :3].tolist()))


def opened_learner(opener: Opener, given: Configuration) -> Learner:
    """It holds its file until the opener's stack is closed."""
    learner = Learner(given, opener.say, warn=lambda _: None)  # changes come as findings in the end
    opener.stack.callback(learner.abandon)
    return learner


def conclude(learner: Learner, summary: dict[str, Any]) -> None:
    """Saves the site, and adds to a replay's `summary`."""
    learner.close()
    changes = {f"changed: {key}": text for key, text in learner.changes.items()}
    summary["findings"] = learner.findings(summary["findings"]) | changes
    anchors = {name: list(each.position) for name, each in learner.site.anchors.items()}
    summary["site"] = {"fits": learner.fits, "anchors": anchors}


def with_learning(
    options: ReplayOptions, opener: Opener, path: Path, given: Configuration
) -> ReplayOptions:
    other = _other_localizer(opener, path) if given.settings.assists else None
    return replace(options, learning=ReplayedLearning(opened_learner(opener, given), other))


def _other_localizer(opener: Opener, path: Path) -> Trajectory | None:
    """From a bag's TF, if that leads from the global frame to the base."""
    namespace = (opener.options.site.namespace or "").strip("/")
    for topic in dict.fromkeys((f"/{namespace}/tf".replace("//", "/"), "/tf")):
        options = replace(opener.options, versus=[topic])
        with suppress(CsrukfError):
            recording, _ = Opener(options, opener.stack, _unsaid, _unsaid).placed(path)
            return recording.others()[topic]
    return None


def _unsaid(_text: str) -> None:
    """It has been said when the drive was first opened."""
