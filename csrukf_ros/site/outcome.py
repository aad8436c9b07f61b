"""What becomes of each anchor, and the configuration that a fit gives."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from csrukf_ros.errors import CsrukfError, listed
from csrukf_ros.inputs.configuration.anchor_parameters import Anchors, is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.site.batch.unknowns import OWN_OFFSET
from csrukf_ros.site.drive import Drive
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.modelling import ANYWHERE
from csrukf_ros.site.starting import Frame
from csrukf_ros.tracking.limits import MAX_DELAY

# An anchor is not found if it is less certain than so many metres, plus a share of the ranges.
MOST_STD, MOST_STD_SHARE = 0.7, 0.04
ADVICE = "Drive past them from two directions, with turns and within a few metres, or measure them"
WALK_ADVICE = "Walk around the whole area, and close by each anchor"


class Fate(Enum):
    FITTED = auto()  # which may confirm its given place
    KEPT = auto()  # as given, since the drive cannot fix it
    LEFT_OUT = auto()  # the drive cannot fix it, and no place was given in this frame


def fates_of(fit: SiteFit, given: Anchors) -> dict[str, Fate]:
    most_std = MOST_STD + MOST_STD_SHARE * np.median(fit.solution.excess.distances)
    fates = {}
    for index, (name, place) in enumerate(given.items()):
        is_unmeasured = fit.priors.std[fit.problem.layout.anchors[index, 0]] >= ANYWHERE
        is_vague = fit.is_two_sided[index] or fit.place_stds[index] > most_std
        if fit.problem.is_heard[index] and not (is_unmeasured and is_vague):
            fates[name] = Fate.FITTED
        elif is_placed(place) and fit.frame not in (Frame.START, Frame.LAYOUT):
            fates[name] = Fate.KEPT
        else:
            fates[name] = Fate.LEFT_OUT
    lost = [name for name, fate in fates.items() if fate is Fate.LEFT_OUT]
    if lost and len(fates) - len(lost) < 3:
        if fit.frame is Frame.LAYOUT:
            raise CsrukfError(f"the walk was too small to fix {listed(lost)}. {WALK_ADVICE}")
        raise CsrukfError(f"the drive cannot fix {listed(lost)}, which leaves too few. {ADVICE}")
    return fates


def configuration_of(
    fit: SiteFit, fates: dict[str, Fate], given: Configuration, drive: Drive
) -> Configuration:
    layout, values = fit.problem.layout, fit.solution.values
    anchors, offsets = {}, {}
    for (name, fate), row in zip(
        fates.items(), values[layout.anchors].round(4).tolist(), strict=True
    ):
        if fate is not Fate.LEFT_OUT:
            anchors[name] = given.anchors[name] if fate is Fate.KEPT else tuple(row[:OWN_OFFSET])
            offsets[name] = row[OWN_OFFSET]
    found = {
        # The tracker learns each tag's own part again.
        "range_offset": values[layout.offset] + values[layout.tag_offsets].mean(),
        "range_scale": 1 + values[layout.scale],
        "range_delay": np.clip(values[layout.delay], 0.0, MAX_DELAY),
    }
    settings = given.settings
    shift = np.append(values[layout.mount], 0.0)
    if "mount" in fit.suspects and settings.tags:
        tags = {
            name: tuple((shift + place).round(3).tolist()) for name, place in settings.tags.items()
        }
        settings = replace(settings, tags=tags)
    elif "mount" in fit.suspects and len(drive.tags) == 1:
        x, y, _ = (shift + next(iter(drive.tags.values()))).round(3)
        found |= {"tag_offset.x": x, "tag_offset.y": y}
    rounded = {name: round(float(value), 5) for name, value in found.items()}
    settings = settings.with_values({**rounded, "anchors_file": ""})
    offsets = {name: offset for name, offset in offsets.items() if offset}
    return Configuration(replace(settings, range_offsets=offsets), anchors)
