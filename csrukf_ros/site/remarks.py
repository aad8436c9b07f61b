"""What a calibration found, in words."""

from collections.abc import Mapping
from math import dist, isfinite

import numpy as np

from csrukf_ros.errors import listed
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site.batch.problem import INFLATION
from csrukf_ros.site.batch.unknowns import OWN_OFFSET, Z
from csrukf_ros.site.checking import Stretches, Trial
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.outcome import ADVICE, Fate
from csrukf_ros.site.reference_frames import clock_flaw
from csrukf_ros.site.starting import Frame
from csrukf_ros.site.suspects import LEVEL

NOTABLE_CLOCK = 0.3  # s between the reference's clock and the robot's
NOTABLE_LEAD = 0.1  # s by which ranges come before their poses, which no radio can cause
NOTABLE_SCALE = 0.04  # the share by which the odometry's length is off
INTO_A_MAP = (
    "To bring it into a map's frame, give the map's x and y of two anchors that are far apart, and "
    "calibrate again. Or calibrate with --truth /tf, on a drive recorded while mapping."
)


def warnings_of(fit: SiteFit, fates: Mapping[str, Fate], given: Configuration) -> list[str]:
    layout, values = fit.problem.layout, fit.solution.values
    warnings = []
    if abs(values[layout.clock]) > NOTABLE_CLOCK:
        warnings.append(clock_flaw(float(values[layout.clock])))
    if "mount" in fit.suspects:
        x, y = values[layout.mount]
        warnings.append(
            f"the tag is off-centre: it is {x:+.2f} m ahead and {y:+.2f} m to the left of where it "
            "was said to be, from the reference's point. The new file allows for that in "
            "tag_offset or tags. If the tag's place comes from TF, mend it there"
        )
    if fit.frame is Frame.START and any(map(is_placed, given.anchors.values())):
        warnings.append(
            "the given anchors do not fit the drive, so they were found afresh: check their "
            "order and unit, and that y is to the left of x"
        )
    if fit.frame is not Frame.REFERENCE and abs(values[layout.wheel_scale]) > NOTABLE_SCALE:
        warnings.append(
            f"the drive's length is {values[layout.wheel_scale]:+.0%} from the odometry's, so the "
            "site's size is in doubt: check the distance between two anchors with a tape"
        )
    for fate, done in ((Fate.LEFT_OUT, "left out"), (Fate.KEPT, "kept as given")):
        if names := [name for name in fates if fates[name] is fate]:
            warnings.append(f"{done}, since the drive cannot fix them: {listed(names)}. {ADVICE}")
    return warnings


def of_fit(
    fit: SiteFit, fates: Mapping[str, Fate], given: Configuration, fitted: Configuration, count: int
) -> list[str]:
    layout, solution, settings = fit.problem.layout, fit.solution, fitted.settings
    stds = np.sqrt(INFLATION * solution.variances())
    remarks = [
        f"Fitted to {count} ranges, with a noise of {fit.problem.noise:.3f} m. "
        "± is one standard deviation.",
        f"The frame is {fit.frame.value}.",
    ]
    if fit.frame in (Frame.START, Frame.ONE_ANCHOR):
        remarks.append(INTO_A_MAP)
    remarks += [
        _described("range_offset", settings.range_offset, stds[layout.offset]),
        _described("range_scale", settings.range_scale, stds[layout.scale], digits=4),
        _described("range_delay", settings.range_delay, stds[layout.delay]),
    ]
    if solution.values[layout.delay] < -NOTABLE_LEAD:
        remarks.append("The ranges lead the poses, so no delay is set: check their stamps.")
    two_sided, assumed_above = [], []
    tag_height = float(np.median(solution.excess.tags[:, Z]))
    for index, (name, fate) in enumerate(fates.items()):
        if fate in (Fate.KEPT, Fate.LEFT_OUT):
            continue
        place, before = fitted.anchors[name], given.anchors[name]
        own = stds[layout.anchors[index]]
        axes = map(_described, "xyz", place, [*fit.anchor_stds[index], own[Z]])
        offset = _described("offset", settings.range_offsets.get(name, 0.0), own[OWN_OFFSET])
        if not is_placed(before):
            change = "found"
        elif place == before:
            change = "as given"
        else:
            change = f"moved {dist(place, before):.2f} m"
        remarks.append(f"anchor {name}: {', '.join(axes)}; {change}; {offset}")
        if fit.is_two_sided[index]:
            two_sided.append(name)
        if before[Z] < tag_height + LEVEL < place[Z]:
            assumed_above.append(name)
    if assumed_above:
        remarks.append(
            f"Ranges cannot tell up from down: {', '.join(assumed_above)} were given no height "
            "above the tag, and are taken to be above it."
        )
    if two_sided:
        remarks.append(
            f"The path is nearly straight, so {', '.join(two_sided)} stay on the side of it on "
            "which they were given. To check that, drive with turns."
        )
    return remarks


def of_trials(
    trials: Mapping[str, Trial], stretches: Stretches, helps: bool, has_reference: bool
) -> list[str]:
    errors = [
        f"{trial.rmse:.3f} m {name}" if isfinite(trial.rmse) else f"no track {name}"
        for name, trial in trials.items()
    ]
    against = "the reference" if has_reference else "the fitted path"
    remarks = [f"The tracker's RMSE against {against}: {', '.join(errors)}."]
    if not helps:
        remarks.append("No link is surveyed, since that did not help on held-out stretches.")
    elif stretches.left_out:
        remarks.append(
            f"The survey leaves out {', '.join(stretches.left_out)}, where it did not help."
        )
    return remarks


def of_expected(error: float, stretches: Stretches | None) -> list[str]:
    if not isfinite(error):
        return []
    if stretches:
        basis = (
            f"Each stretch was tracked with the survey of the others; {stretches.revisited:.0%} of "
            "the way was driven more than once, and there the error is least."
        )
    else:
        basis = "The anchors were fitted to this same drive, so others may do a little worse."
    return [f"Expect about {error:.2f} m. {basis}"]


def _described(name: str, value: float, std: float, digits: int = 3) -> str:
    return f"{name} {value:.{digits}f} " + (f"± {std:.{digits}f}" if std else "kept")
