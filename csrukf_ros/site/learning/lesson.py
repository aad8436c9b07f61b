"""One fit of the memory, and whether it is worth taking. `learn` is the method."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.run import run
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.configuration.site_files import heights_of
from csrukf_ros.inputs.known_site import Cells, KnownSite
from csrukf_ros.inputs.recordings.recording import Recording, Trajectory
from csrukf_ros.inputs.recordings.unlisted import unlisted_anchors
from csrukf_ros.site import rigid
from csrukf_ros.site.batch.unknowns import planar
from csrukf_ros.site.checking import SETTLE, path_of
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.fitting import fit_site
from csrukf_ros.site.known.adding import Added, first_survey, later_survey
from csrukf_ros.site.known.comparing import looks_at
from csrukf_ros.site.known.framing import moved
from csrukf_ros.site.known.merging import filled_in
from csrukf_ros.site.known.radio import configured, placed_part
from csrukf_ros.site.learning.memory import Recollection
from csrukf_ros.site.reference import Reference
from csrukf_ros.site.reference_jumps import without_jumps
from csrukf_ros.site.remarks import of_a_small_walk
from csrukf_ros.site.starting import Frame
from csrukf_ros.tracking.events import SECOND, Event
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracker import Tracker

TRIAL = 25.0  # s at the memory's end
AS_GOOD = 1.15  # times the present error, which the trial is too short to tell
CONVICTING = 2.0  # times its own doubt, from which a path shows the tracker to be wrong
USABLE = 0.5  # m of error, and so many times the radio's noise more, under which tracking begins
USABLE_NOISES = 3.0
OUTGROWN = 2.0  # times the surveyed area, from which a drive is fitted afresh
SETTLED = 0.25  # the quantile of its variances, since a new tracker would soon narrow them itself
LEAST_REFERENCE = 0.5  # the share of the memory that another localizer must cover, to set a frame


class Lesson(NamedTuple):
    """`path` is on the memory's clock. `error` is what the tracker is expected to have, in m."""

    site: KnownSite
    changes: dict[str, str]
    path: Trajectory
    error: float


class Task(NamedTuple):
    """`base` is what was known before the memory began, and `last` the lesson that is in use.

    `mounts` are the events that placed the tags. If it `is_asked_for`, the first lesson need only
    be usable.
    """

    recollection: Recollection
    mounts: Sequence[Event]
    wheel_scale: float
    given: Configuration
    base: KnownSite
    last: Lesson | None
    is_asked_for: bool = False


class _Fitted(NamedTuple):
    site: KnownSite
    path: Trajectory
    added: Added


def learn(task: Task) -> Lesson:
    """Raises if the memory gives no site, or none that beats the one in use."""
    recording = Recording(lambda _: _events(task), lambda: None)
    given = task.given._replace(anchors=heights_of(task.base) | task.given.anchors)
    if given.settings.finds_anchors:
        more = unlisted_anchors(recording, given.anchors, given.settings.anchor_height)
        given = given._replace(anchors=given.anchors | more)
    if not task.base.is_surveyed:
        return _if_better(task, _afresh(task, recording, given))
    if _outgrows_the_base(task):
        with suppress(CsrukfError):
            return _if_better(task, _afresh(task, recording, given))
    return _if_better(task, _on_the_base(task, recording, given))


def _outgrows_the_base(task: Task) -> bool:
    """A short first try leaves a bent site, which must not bind all later drives."""
    surveyed = Cells.joined([each.cells for each in task.base.anchors.values()]).places
    return bool(looks_at(task.recollection.track.poses).sum() > OUTGROWN * looks_at(surveyed).sum())


def _on_the_base(task: Task, recording: Recording, given: Configuration) -> _Fitted:
    drive = Drive(recording, configured(task.base, given), 0.0, Tally(), lambda _: None)
    references, tracks = [_reference(task.recollection)], [task.recollection.track]
    added = later_survey([drive], references, tracks, task.base, given, _quietly)
    return _Fitted(added.site, path_of(added.fit, drive), added)


def _afresh(task: Task, recording: Recording, given: Configuration) -> _Fitted:
    """The base only fills in what the memory lacks."""
    drive = Drive(recording, given, 0.0, Tally(), lambda _: None)
    added = _first_fit(drive, [_reference(task.recollection)], given)
    site, path = added.site, path_of(added.fit, drive)
    before = task.last.path if task.last else task.recollection.track
    if added.fit.frame not in (Frame.ANCHORS, Frame.REFERENCE) and len(before.stamps):
        # A frame that only the drive gives would differ a little from fit to fit.
        points, targets = planar(path.at(before.stamps)), planar(before.poses)
        is_common = np.isfinite(points)
        onto = rigid.onto if added.fit.problem.knots.is_driven.any() else rigid.onto_either_way
        motion = onto(points[is_common], targets[is_common])
        site, path = moved(site, motion), path._replace(poses=motion.poses(path.poses))
    return _Fitted(filled_in(site, task.base), path, added)


def _if_better(task: Task, fitted: _Fitted) -> Lesson:
    site, path, added = fitted
    error = hypot(_trial(task, site, path), sqrt(2) * site.path_std)
    is_afresh = added.fit.frame is not Frame.SURVEY
    before = _present_error(task, path, sqrt(2) * site.path_std if is_afresh else 0.0)
    if task.is_asked_for and not task.last:
        before = inf
    if before < inf and not error <= AS_GOOD * before:
        raise CsrukfError(f"it would be {error:.2f} m off, and the tracker is {before:.2f} m off")
    if before == inf and not error <= USABLE + USABLE_NOISES * added.fit.problem.noise:
        raise CsrukfError("the anchors are still too uncertain: go on, farther and with turns")
    return Lesson(site, added.changes, path, error)


def _events(task: Task, since: float = -inf) -> "chain[Event]":
    return chain(task.mounts, task.recollection.events(task.wheel_scale, since))


def _quietly(_label: str) -> Callable[[float], None]:
    return lambda _: None


def _reference(recollection: Recollection) -> Reference | None:
    if poses := recollection.reference:
        return Reference(without_jumps(poses)[0], [], was_shifted=False)
    return None


def _first_fit(drive: Drive, references: list[Reference | None], given: Configuration) -> Added:
    """It must be in the frame that the user has asked for."""
    placed, (reference,) = sum(map(is_placed, given.anchors.values())), references
    if given.settings.assists and placed < 2:
        poses = reference.trajectory.at(drive.stamps_of(drive.ranges.times)) if reference else None
        if poses is None or np.isfinite(poses[:, 0]).mean() < LEAST_REFERENCE:
            raise CsrukfError("with role assist, the frame comes from SLAM or AMCL: start one")
    fit = fit_site([drive], references, given, _quietly)
    if placed >= 2 and fit.frame in (Frame.START, Frame.ONE_ANCHOR):
        raise CsrukfError(
            "the given anchors do not fit the drive so far: if that goes on, check their order and "
            "unit, and that y is to the left of x"
        )
    if fit.is_two_sided.sum() > fit.problem.is_heard.sum() / 2:
        raise CsrukfError("the way has been too straight to tell its two sides apart: make a turn")
    if fit.frame is Frame.LAYOUT and (small := of_a_small_walk(fit)):
        raise CsrukfError(small[0])
    return first_survey(fit, [drive], given, given)


def _trial(task: Task, site: KnownSite, path: Trajectory) -> float:
    """The RMS distance from the path, of a tracker that has the site."""
    settings, anchors = placed_part(configured(site, task.given))
    tracker = Tracker(anchors, settings)
    start = _trial_start(path)
    tracked = run(tracker, chain([site.survey], _events(task, start)))
    is_settled = tracked.stamps / SECOND >= start + SETTLE
    return _rms_apart(tracked.poses[is_settled], path.at(tracked.stamps[is_settled]))


def _present_error(task: Task, path: Trajectory, doubt: float) -> float:
    """What the running tracker claims, unless a path with this `doubt` shows it to be more.

    It is infinite if there has been no tracking.
    """
    rows = task.recollection.tables.poses
    rows = rows[rows[:, 0] >= _trial_start(path) + SETTLE]
    times, poses, variances = rows[:, 0], rows[:, 1:], rows[:, -1]
    if not len(times):
        return inf
    apart = _rms_apart(poses, path.at((times * SECOND).round().astype(np.int64)))
    apart = sqrt(max(apart**2 - (CONVICTING * doubt) ** 2, 0.0))
    in_use = task.last.site if task.last else task.base
    return max(hypot(apart, sqrt(2) * in_use.path_std), sqrt(np.quantile(variances, SETTLED)))


def _trial_start(path: Trajectory) -> float:
    first, last = path.stamps[[0, -1]] / SECOND
    return float(max(last - TRIAL, first))


def _rms_apart(poses: Array, others: Array) -> float:
    distances = np.abs(planar(poses) - planar(others))
    distances = distances[np.isfinite(distances)]
    return sqrt(np.mean(distances**2)) if len(distances) else inf
