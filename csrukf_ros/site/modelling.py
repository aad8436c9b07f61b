"""From drives and a configuration to the batch problem, its priors and a first path."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import tanh

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.anchor_parameters import id_map
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site.batch.knots import Knots
from csrukf_ros.site.batch.problem import Problem
from csrukf_ros.site.batch.readings import pooled
from csrukf_ros.site.batch.unknowns import HEADING, OWN_OFFSET, Priors, Unknowns, Z, planar
from csrukf_ros.site.drive import Drive, Ranges
from csrukf_ros.site.wheels import Wheels
from csrukf_ros.tracking.admission.screening import offsets_by_name
from csrukf_ros.tracking.belief.layout import STEERING_STDS, TAG_OFFSET_STD
from csrukf_ros.tracking.models.radios import AS_SOLD, SCALED

WHEEL_SCALE_STD = 0.02
ANYWHERE = 30.0  # m, the deviation of an anchor that nobody measured
HEADING_KNOTS = 21  # over which a path's steps are set beside the odometry's
LEAST_AGREEMENT = 1e-3  # m², of those steps' product. Less is a robot at rest, with no direction.
USUAL_NOISE = 0.05  # m, of UWB. A noisier radio's scale is less certain in proportion.


def problem_of(
    drives: Sequence[Drive],
    configuration: Configuration,
    also_at: Sequence[float] | Array = (),
) -> Problem:
    """Its knots span the ranges, and the times `also_at`."""
    ranges = Ranges.joined([drive.ranges for drive in drives])
    wheels = Wheels.joined([drive.wheels for drive in drives])
    knots = Knots.around(np.concatenate([ranges.times, wheels.times, also_at]), wheels)
    readings, noise = pooled(ranges, knots)
    tags = np.array(list(drives[0].tags.values()))
    return Problem(
        layout=Unknowns(len(configuration.anchors), len(tags), len(knots.times)),
        knots=knots,
        readings=readings,
        mounts=tags[readings.tags],
        noise=noise,
        acceleration_std=configuration.settings.acceleration_std,
    )


def reporting(problem: Problem, progress: Callable[[float], None], usual: int) -> Problem:
    """How many rounds over the whole path a fit takes is not known, only what is `usual`."""
    whole = usual * len(problem.knots.times)
    done = 0

    def on_round(knots: int) -> None:
        nonlocal done
        done += knots
        progress(min(tanh(done / whole), 0.99))

    return replace(problem, on_round=on_round)


def tilted(problem: Problem, tilts: Array) -> Problem:
    """With the base's roll and pitch at each knot."""
    by_reading = problem.knots.between(problem.readings.times).blend(np.nan_to_num(tilts))
    return replace(problem, mounts=Rotation.from_euler("xy", by_reading).apply(problem.mounts))


def priors_of(problem: Problem, configuration: Configuration) -> Priors:
    """With the anchors held where they are given, and radios as they are usually sold."""
    settings, anchors = configuration
    layout = problem.layout
    mean, std = np.zeros(layout.size), np.zeros(layout.size)
    offsets = offsets_by_name(id_map(anchors), settings.range_offsets)
    for row, (name, place) in zip(layout.anchors, anchors.items(), strict=True):
        height = place[Z] if len(place) > Z else 0.0
        mean[row] = *place[:Z], height, offsets.get(name, 0.0)
    mean[layout.offset] = settings.range_offset
    mean[layout.scale] = settings.range_scale - 1
    mean[layout.delay] = settings.range_delay
    std[layout.anchors[problem.is_heard, OWN_OFFSET]] = AS_SOLD.anchor_offset
    if len(layout.tag_offsets) > 1:
        std[layout.tag_offsets] = TAG_OFFSET_STD
    std[layout.offset] = AS_SOLD.offset
    std[layout.scale] = np.clip(
        AS_SOLD.scale * problem.noise / USUAL_NOISE, AS_SOLD.scale, SCALED.scale
    )
    if problem.knots.is_driven.any():  # otherwise a late path fits as well
        std[layout.delay] = AS_SOLD.delay
    std[layout.steering] = STEERING_STDS
    std[layout.wheel_scale] = WHEEL_SCALE_STD
    std[layout.path] = np.inf
    std[layout.path[:, Z]] = np.inf if settings.dimensions == 3 else 0.0
    return Priors(mean, std)


def path_through(knots: Knots, poses: Array) -> Array:
    """From x, y, z and yaw at each knot. Odometry leads across those that are NaN."""
    times = knots.times
    moved = np.where(knots.is_driven, np.diff(knots.places), 0.0)
    headings = poses[:, HEADING] - knots.yaws
    if not np.isfinite(headings).any():
        headings = _headings_from_steps(poses, moved)
    is_known = np.isfinite(headings)
    headings[is_known] = np.unwrap(headings[is_known])
    headings = _filled(times, headings)
    reckoned = np.append(0.0, (moved * np.exp(1j * headings[1:])).cumsum())
    places = reckoned + _filled(times, planar(poses) - reckoned)
    return np.column_stack([places.real, places.imag, _filled(times, poses[:, Z]), headings])


def _headings_from_steps(poses: Array, moved: Array) -> Array:
    """By knot, the angle from the steps that the odometry `moved` to the poses' own, or NaN."""
    steps = np.nan_to_num(np.diff(planar(poses)))
    agreement = uniform_filter1d(steps * moved.conj(), HEADING_KNOTS)
    angles = np.where(np.abs(agreement) > LEAST_AGREEMENT, np.angle(agreement), np.nan)
    return np.append(angles, np.nan)


def _filled(times: Array, values: Array) -> Array:
    is_known = np.isfinite(values)
    if not is_known.any():
        return np.zeros_like(values)
    return np.asarray(np.interp(times, times[is_known], values[is_known]))
