"""From a drive with a reference trajectory to a parameter file."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from csrukf_ros.errors import CsrukfError
from csrukf_ros.evaluation.anchor_fit import MIN_RANGES, AnchorFit, Drive, fit_anchors
from csrukf_ros.inputs.anchor_parameters import ANCHOR_PREFIX
from csrukf_ros.inputs.configuration import Configuration
from csrukf_ros.inputs.intake import opening_events
from csrukf_ros.inputs.parameter_file import format_parameters
from csrukf_ros.inputs.recording import Recording, last_pass
from csrukf_ros.inputs.settings import NodeSettings
from csrukf_ros.tracking.admission.anchors import AnchorMap
from csrukf_ros.tracking.admission.screening import Screen
from csrukf_ros.tracking.declaration import changed, declarations
from csrukf_ros.tracking.events import SECOND, Labels, RangeEpoch, TagHeight, TagMount
from csrukf_ros.tracking.settings import OFFSET_PREFIX
from csrukf_ros.tracking.tally import Tally

MIN_TRAVEL = 0.3  # m, as the standard deviation of the positions
POOR_FIT_SHARE = 0.4  # of the ranges that fit as LOS


class Calibrated(NamedTuple):
    """The parameter file, and the lines of its heading: uncertainties and what was kept."""

    text: str
    remarks: list[str]


def calibrate(
    recording: Recording, configuration: Configuration, progress: Callable[[float], None]
) -> Calibrated:
    settings, anchors = configuration
    drops = Tally()
    drive = _gather(recording, configuration, drops, progress)
    given = np.array(list(anchors.values()))
    fit = fit_anchors(drive, given, settings.range_offset, settings.range_scale)
    offset, scale = fit.values[-2:].round(5).tolist()
    if (
        fit.los_share < POOR_FIT_SHARE
        or fit.range_std > 0.25 * np.median(drive.ranges)
        or not 0.5 < scale < 2
    ):
        raise CsrukfError(
            "the ranges do not fit the reference trajectory; check input.unit and --time-offset"
        )
    found = {"range_offset": offset, "range_scale": scale, "tag_height": drive.tags[0, 2]}
    fitted = changed(settings, found | {"anchors_file": ""})
    values: dict[str, Any] = {
        name: value
        for name, declared, value in declarations(fitted)
        if value != declared.default or name in found
    }
    values.update((OFFSET_PREFIX + name, own) for name, own in settings.range_offsets.items())
    positions = fit.values[:-2].reshape(-1, 3).round(4).tolist()
    values.update((ANCHOR_PREFIX + name, at) for name, at in zip(anchors, positions, strict=True))
    remarks = _remarks(list(anchors), given, fit, len(drive.ranges))
    remarks += [f"Dropped {n} ({drops.latest[cause]})." for cause, n in drops.counts.items()]
    remarks += [f"Note that {text}." for text in recording.findings().values()]
    heading = "".join(f"# {' '.join(line.splitlines())}\n" for line in remarks)
    return Calibrated(heading + format_parameters(values), remarks)


def _gather(
    recording: Recording,
    configuration: Configuration,
    drops: Tally,
    progress: Callable[[float], None],
) -> Drive:
    settings, anchors = configuration
    screen = Screen(AnchorMap(anchors), drops, settings.range_offsets)
    index = {name: i for i, name in enumerate(anchors)}
    raw: NodeSettings = replace(settings, range_offset=0.0, range_scale=1.0)
    mount, height, stamps, rows = TagMount(0.0, 0.0), settings.tag_height, [], []
    for event in chain(opening_events(settings), recording.events(progress)):
        if isinstance(event, TagMount):
            mount = event
        elif isinstance(event, TagHeight):
            height = event.z
        elif isinstance(event, Labels):
            screen.add_labels(event)
        elif isinstance(event, RangeEpoch):
            for anchor, length, label, _, _ in screen.observations(event, raw):
                if (label or 0.0) < 0.5:
                    stamps.append(event.stamp - round(settings.range_delay * SECOND))
                    rows.append((index[anchor.name], length))
    reference = recording.truth()
    if reference is None:
        raise CsrukfError("calibration needs a reference trajectory: give one with --truth")
    times, table = np.array(stamps, dtype=np.int64), np.reshape(rows, (-1, 2))
    x, y, yaw = reference.at(times).T
    known = np.isfinite(x) & (np.arange(len(times)) >= last_pass(times))
    if not known.any() or np.bincount(table[known, 0].astype(int)).max() < MIN_RANGES:
        why = "; ".join(drops.latest.values()) or "see --time-offset"
        raise CsrukfError(
            f"no anchor has {MIN_RANGES} ranges within the reference trajectory: {why}"
        )
    if any(mount) and np.isnan(yaw[known]).any():
        raise CsrukfError("the tag is off-centre, so the reference trajectory needs a yaw")
    tags = (x + 1j * y + complex(*mount) * np.exp(1j * np.nan_to_num(yaw)))[known]
    if tags.std() < MIN_TRAVEL:
        raise CsrukfError("the robot hardly moved, so the drive determines no anchor")
    positions = np.column_stack([tags.real, tags.imag, np.full(len(tags), height)])
    return Drive(
        (times[known] - times[0]) / SECOND, table[known, 0].astype(int), positions, table[known, 1]
    )


def _remarks(names: list[str], given: Any, fit: AnchorFit, count: int) -> list[str]:
    def described(name: str, value: float, std: float, digits: int = 3) -> str:
        return f"{name} {value:.{digits}f} " + ("kept" if np.isnan(std) else f"± {std:.{digits}f}")

    def listed(chosen: Any) -> str:
        return ", ".join(names[index] for index in chosen)

    values, stds = fit.values[:-2].reshape(-1, 3), fit.stds[:-2].reshape(-1, 3)
    remarks = [
        f"Fitted to {count} ranges, {fit.los_share:.0%} of them clear, with a noise of "
        f"{fit.range_std:.3f} m. ± is one standard deviation, and takes the reference as exact.",
        described("range_offset", fit.values[-2], fit.stds[-2]),
        described("range_scale", fit.values[-1], fit.stds[-1], 4),
    ]
    for name, at, std, before in zip(names, values, stds, given, strict=True):
        axes = ", ".join(map(described, "xyz", at, std))
        remarks.append(f"anchor {name}: {axes}; moved {np.linalg.norm(at - before):.2f} m")
    unplaced = np.isnan(stds[:, 0])
    undetermined = [
        form.format(listed(chosen))
        for form, chosen in (
            (
                "the position of {} (too few ranges, or all from one direction)",
                np.flatnonzero(unplaced),
            ),
            ("the height of {}", np.flatnonzero(np.isnan(stds[:, 2]) & ~unplaced)),
            ("the side of the path for {} (the path is nearly straight)", fit.side_unknown),
        )
        if len(chosen)
    ]
    undetermined += compress(("range_offset", "range_scale"), np.isnan(fit.stds[-2:]))
    if fit.assumed_above:
        remarks.append(
            f"Ranges cannot tell up from down: {listed(fit.assumed_above)} were given level with "
            "the tag, and are taken to be above it."
        )
    return remarks + [f"Not determined, kept as given: {what}." for what in undetermined]
