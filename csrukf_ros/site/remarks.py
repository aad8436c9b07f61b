"""What a calibration found, in words."""

from collections.abc import Container, Mapping
from itertools import compress
from math import degrees, dist, isfinite

import numpy as np

from csrukf_ros.errors import listed
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site import layouts
from csrukf_ros.site.batch.problem import INFLATION
from csrukf_ros.site.batch.unknowns import OWN_OFFSET, Z
from csrukf_ros.site.checking import Stretches, Trial
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.outcome import ADVICE, WALK_ADVICE, Fate
from csrukf_ros.site.reference_frames import clock_flaw
from csrukf_ros.site.rigid import Rigid
from csrukf_ros.site.starting import Frame
from csrukf_ros.site.suspects import LEVEL

NOTABLE_CLOCK = 0.3  # s between the reference's clock and the robot's
NOTABLE_LEAD = 0.1  # s by which ranges come before their poses, which no radio can cause
NOTABLE_SCALE = 0.04  # the share by which the odometry's length is off
NOTABLE_MOVE, FAR_MOVE = 0.7, 1.2  # m, between two given anchors; and of one, beyond a rough guess
SMALL_WALK = 0.25  # of the anchors' width
LATE_START = 2.0  # s
SELDOM = 0.02  # of the way
MAY_BE_MIRRORED = (
    "Ranges cannot tell the site from its mirror image. Seen from above, y must be to the left of "
    "x: if the picture is mirrored, add --mirror. To turn it, add --turn DEGREES."
)
INTO_A_MAP = (
    "To bring it into a map's frame, give the map's x and y of two anchors that are far apart, and "
    "calibrate again. Or calibrate with --truth /tf, on a drive recorded while mapping."
)


def warnings_of(
    fit: SiteFit, fates: Mapping[str, Fate], given: Configuration, surveyed: Container[str] = ()
) -> list[str]:
    """The `surveyed` anchors are known from earlier drives."""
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
    if fit.frame is Frame.LAYOUT:
        warnings += of_a_small_walk(fit)
    if fit.frame in (Frame.ANCHORS, Frame.REFERENCE, Frame.LAYOUT):
        warnings += _of_given_anchors(fit, fates, given)
    for fate, done in ((Fate.LEFT_OUT, "left out"), (Fate.KEPT, "kept as given")):
        if names := [name for name in fates if fates[name] is fate and name not in surveyed]:
            warnings.append(f"{done}, since the drive cannot fix them: {listed(names)}. {ADVICE}")
    return warnings


def of_a_small_walk(fit: SiteFit) -> list[str]:
    """Its layout looks as plausible as a right one."""
    problem, solution = fit.problem, fit.solution
    anchors = solution.values[problem.layout.anchors[problem.is_heard, :Z]]
    walk, site = (_narrowest(each) for each in (solution.excess.tags[:, :Z], anchors))
    if walk >= SMALL_WALK * site:
        return []
    return [
        f"the walk was too small: it is about {walk:.1f} m wide, and the anchors are {site:.1f} m "
        f"apart, so they may be much farther off than their ± says. {WALK_ADVICE}"
    ]


def _narrowest(points: Array) -> float:
    axes = np.linalg.eigh(np.cov(points.T))[1]
    return float(np.ptp(np.quantile(points @ axes[:, 0], (0.02, 0.98))))


def _of_given_anchors(fit: SiteFit, fates: Mapping[str, Fate], given: Configuration) -> list[str]:
    rows = fit.solution.values[fit.problem.layout.anchors[:, :Z]].tolist()
    pairs = {
        name: (row, given.anchors[name][:Z])
        for (name, fate), row in zip(fates.items(), rows, strict=True)
        if fate is Fate.FITTED and is_placed(given.anchors[name])
    }
    if len(pairs) == 2 and fit.frame is not Frame.REFERENCE:
        found, listed_ones = (dist(*places) for places in zip(*pairs.values(), strict=True))
        if abs(found - listed_ones) > NOTABLE_MOVE:
            return [
                f"anchors {' and '.join(pairs)} are given {listed_ones:.2f} m apart, but are "
                f"{found:.2f} m apart: one of them is wrong, and so is the frame. Check both"
            ]
    return [
        f"anchor {name} is {dist(*places):.2f} m from where it was given: check that with a tape"
        for name, places in pairs.items()
        if dist(*places) > FAR_MOVE
    ]


def frame_of(fit: SiteFit, given: Configuration) -> list[str]:
    when = "at the start" if fit.origin < LATE_START else f"{fit.origin:.0f} s after the start"
    if fit.frame is Frame.LAYOUT:
        names = list(compress(given.anchors, fit.problem.is_heard))
        is_given = [is_placed(given.anchors[name]) for name in names]
        return [f"The frame is {layouts.described(names, is_given)}.", MAY_BE_MIRRORED]
    if fit.frame is Frame.START:
        return [f"The frame is the robot's {when}: it was at 0, 0, and faced along x.", INTO_A_MAP]
    if fit.frame is Frame.ONE_ANCHOR:
        heading = f"with x along the robot's heading {when}"
        return [f"The frame is that of the one given anchor, {heading}.", INTO_A_MAP]
    whose = {
        Frame.REFERENCE: "the reference's",
        Frame.ANCHORS: "the given anchors'",
        Frame.SURVEY: "the earlier survey's",
    }
    return [f"The frame is {whose[fit.frame]}."]


def of_fit(
    fit: SiteFit,
    fates: Mapping[str, Fate],
    given: Configuration,
    fitted: Configuration,
    count: int,
    frame: list[str] | None = None,
) -> list[str]:
    """`frame` describes it, if that is not the fit's own."""
    layout, solution, settings = fit.problem.layout, fit.solution, fitted.settings
    stds = np.sqrt(INFLATION * solution.variances())
    remarks = [
        f"Fitted to {count} ranges, with a noise of {fit.problem.noise:.3f} m. "
        "± is one standard deviation.",
        *(frame_of(fit, given) if frame is None else frame),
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


def of_turn(turn: Rigid) -> str:
    steps = ["mirrored in the x axis"] if turn.is_mirrored else []
    if turn.angle:
        steps.append(f"turned by {degrees(turn.angle):g}° about 0, 0")
    return f"As asked, the site is then {', and '.join(steps)}."


def of_trials(
    trials: Mapping[str, Trial], stretches: Stretches | None, helps: bool, has_reference: bool
) -> list[str]:
    errors = [
        f"{trial.rmse:.3f} m {name}" if isfinite(trial.rmse) else f"no track {name}"
        for name, trial in trials.items()
    ]
    against = "the reference" if has_reference else "the fitted path"
    remarks = [f"The tracker's RMSE against {against}: {', '.join(errors)}."]
    if not helps:
        remarks.append("No link is surveyed, since that did not help on held-out stretches.")
    elif stretches and stretches.left_out:
        remarks.append(
            f"The survey leaves out {', '.join(stretches.left_out)}, where it did not help."
        )
    return remarks


def of_expected(error: float, stretches: Stretches | None) -> list[str]:
    if not isfinite(error):
        return []
    if stretches:
        basis = "Each stretch was tracked with the survey of the others. "
        if stretches.revisited < SELDOM:
            basis += "No part of the way was driven twice, so a later drive along it may do better."
        else:
            basis += f"{stretches.revisited:.0%} of the way was driven more than once."
    else:
        basis = "The anchors were fitted to this same drive, so others may do a little worse."
    return [f"Expect about {error:.2f} m. {basis}"]


def _described(name: str, value: float, std: float, digits: int = 3) -> str:
    return f"{name} {value:.{digits}f} " + (f"± {std:.{digits}f}" if std else "kept")
