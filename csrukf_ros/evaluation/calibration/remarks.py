"""What a calibration found, in words."""

from collections.abc import Iterable, Mapping
from math import isfinite

import numpy as np

from csrukf_ros.evaluation.calibration.anchor_fit import AnchorFit
from csrukf_ros.evaluation.calibration.checking import Stretches, Trial
from csrukf_ros.filtering.square_root import Array


def of_fit(names: list[str], given: Array, found: AnchorFit, count: int) -> list[str]:
    def listed(chosen: Iterable[int]) -> str:
        return ", ".join(names[index] for index in chosen)

    fit = found.fit
    values, stds, before = (each[:-3].reshape(-1, 4) for each in (fit.values, fit.stds, given))
    remarks = [
        f"Fitted to {count} ranges, {fit.los_share:.0%} of them clear, with a noise of "
        f"{fit.range_std:.3f} m. ± is one standard deviation, and takes the reference as exact.",
        _described("range_offset", fit.values[-3], fit.stds[-3]),
        _described("range_scale", fit.values[-2], fit.stds[-2], 4),
        _described("range_delay", fit.values[-1], fit.stds[-1]),
    ]
    if fit.values[-1] < 0:
        remarks.append("The reference lags the ranges, so no delay is set: see --time-offset.")
    for index, name in enumerate(names):
        *axes, own = map(_described, [*"xyz", "offset"], values[index], stds[index])
        moved = np.linalg.norm((values - before)[index, :3])
        place = f"{', '.join(axes)}; moved {moved:.2f} m"
        place = "nothing speaks against its place" if index in found.confirmed else place
        remarks.append(f"anchor {name}: {place}; {own}")
    if found.assumed_above:
        remarks.append(
            f"Ranges cannot tell up from down: {listed(found.assumed_above)} were given level with "
            "the tag, and are taken to be above it."
        )
    is_held = np.isnan(stds) & ~np.isin(np.arange(len(names)), found.confirmed)[:, None]
    undetermined = {
        "the position of {} (too few ranges, or all from one direction)": np.flatnonzero(
            is_held[:, 0]
        ).tolist(),
        "the height of {}": np.flatnonzero(is_held[:, 2] & ~is_held[:, 0]).tolist(),
        "the side of the path for {} (the path is nearly straight)": found.side_unknown,
    }
    return remarks + [
        f"Not determined, kept as given: {form.format(listed(chosen))}."
        for form, chosen in undetermined.items()
        if chosen
    ]


def of_trials(trials: Mapping[str, Trial], stretches: Stretches, helps: bool) -> list[str]:
    errors = [
        f"{trial.rmse:.3f} m {name}" if isfinite(trial.rmse) else f"no track {name}"
        for name, trial in trials.items()
    ]
    remarks = [f"The tracker's RMSE on this drive: {', '.join(errors)}."]
    if not helps:
        remarks.append("No survey is written, since it did not help on held-out stretches.")
    elif stretches.left_out:
        remarks.append(
            f"The survey leaves out {', '.join(stretches.left_out)}, where it did not help."
        )
    best = trials["fitted and surveyed" if helps else "fitted"]
    if isfinite(best.rmse):
        basis = (
            f"Each stretch was tracked with the survey of the others; {stretches.revisited:.0%} of "
            "the way was driven more than once, and there the error is least."
            if helps
            else "The anchors were fitted to this same drive, so others may do a little worse."
        )
        remarks.append(f"Expect about {best.rmse:.2f} m. {basis}")
    return remarks


def _described(name: str, value: float, std: float, digits: int = 3) -> str:
    return f"{name} {value:.{digits}f} " + ("kept" if np.isnan(std) else f"± {std:.{digits}f}")
