"""What the hypotheses together say to the outside."""

from math import hypot
from typing import NamedTuple

import numpy as np

from csrukf_ros.filtering import stacked, weights
from csrukf_ros.filtering.square_root import Array
from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.estimate import LinkReport, Verdict
from csrukf_ros.tracking.estimation.dynamics import Moment
from csrukf_ros.tracking.estimation.hypotheses import Hypotheses
from csrukf_ros.tracking.estimation.parts import Parts
from csrukf_ros.tracking.estimation.revision import Revision
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.paths import CLEAR
from csrukf_ros.tracking.models.reported import reported_odds
from csrukf_ros.tracking.models.scatter import CORRELATED
from csrukf_ros.tracking.models.site import SITE
from csrukf_ros.tracking.models.state import Layout

OUTLIER, SHORT_MARGIN = 4.0, 0.1  # standard deviations, and m


class Summary(NamedTuple):
    """One Gaussian in place of the sum. `covariance` is of the motion's blocks alone."""

    moment: Moment
    mean: Array
    covariance: Array
    has_rival: bool
    blocked: list[float]  # the chance of it, by link


def summary_of(at: Layout, bank: Hypotheses, moment: Moment, surveyed: float) -> Summary:
    """Its mean has the least expected log error, and its covariance spans every hypothesis."""
    shares, position = weights.shares(bank.log_weight), at.position
    covariances = stacked.covariance(bank.rows[:, :, at.motion])
    covariances[:, position, position] += bank.spread
    spreads = covariances[:, 0, 0] + covariances[:, 1, 1]
    mean = weights.typical(bank.mean[:, position], spreads, shares).dot(bank.mean)
    apart = bank.mean[:, at.motion] - mean[at.motion]
    between = (apart.T * shares).dot(apart)
    within = shares.dot(covariances.reshape(len(shares), -1)).reshape(between.shape)
    # An antenna's delay depends on the direction, so no site is ideal in 3D or for several tags.
    is_rig, by_hypothesis = at.has_height or len(at.tags) > 1, np.exp(bank.sites).dot(SITE.caution)
    # Tags share their anchors' errors, so more of them do not average those out.
    caution = float(SITE.caution.max() * len(at.tags) if is_rig else shares.dot(by_hypothesis))
    caution = max(caution, 2 * moment.is_driven)  # a robot's body shades its tag, even in the open
    # A survey has measured much of what the model leaves out.
    within[position, position] *= caution ** (1 - surveyed)
    has_rival = (
        between.item(0, 0) + between.item(1, 1)
        > within.item(0, 0) + within.item(1, 1) + SHORT_MARGIN**2
    )
    blocked = np.maximum(1 - shares.dot(bank.paths[..., CLEAR]), 0.0).tolist()
    return Summary(moment, mean, within + between, has_rival, blocked)


def extrapolated(parts: Parts, summary: Summary, stamp: int) -> Summary:
    mean = summary.mean.copy()
    return Summary(parts.dynamics.extrapolate(mean, summary.moment, stamp), mean, *summary[2:])


def correct(
    parts: Parts,
    summary: Summary,
    links: list[Link],
    reports: list[LinkReport],
    gains: dict[Link, Array],
) -> None:
    """Move the mean, in place, by ranges that the filter has yet to use, with its last gains."""
    gate = OUTLIER * hypot(parts.roster.noise, CORRELATED * parts.settings.range_std)
    rows, innovations = [], []
    for link, report in zip(links, reports, strict=True):
        if link in gains and link.renewal.has_changed:
            bias = summary.mean.item(parts.at.bias_of(parts.roster.numbers[link]))
            innovation = report.residual - bias
            rows.append(gains[link])
            innovations.append(innovation * (abs(innovation) < gate))
    summary.mean[:] += np.dot(innovations, rows)


def link_reports(
    parts: Parts, summary: Summary, links: list[Link], revision: Revision
) -> list[LinkReport]:
    """On the latest range of each. The links are one tag's."""
    at, roster, stages = parts.at, parts.roster, parts.settings.stages
    mean, moment, tag = summary.mean.tolist(), summary.moment, at.tags[links[0].tag]
    lever = moment.arms[0].item(tag) + moment.lag.back
    place = complex(*mean[at.plane]) + complex(*mean[at.heading]) * lever
    place -= moment.lag.delay * (not moment.is_driven) * complex(*mean[at.plane_velocity])
    height = moment.arms[1].item(tag) + sum(mean[2 : at.dimensions])
    scale, offset = 1 + mean[at.scale], mean[at.offset] + sum(mean[at.tag_offsets][tag : tag + 1])
    too_long = OUTLIER * hypot(roster.noise, revision.sites.dot(SITE.clear_std))
    too_short, reports = OUTLIER * hypot(roster.noise, SHORT_MARGIN), []
    for link in links:
        x, y, z, name = link.anchor
        residual = link.range - offset - scale * hypot(place.real - x, place.imag - y, height - z)
        blocked, number = 0.0, roster.numbers.get(link)
        if number is not None:
            residual -= mean[at.offset_of(number)]
            blocked = summary.blocked[number]
        if not stages.identification:
            blocked = float(reported_odds(link, stages) > 0)
        elif residual > too_long:
            blocked = 1.0
        if stages.identification and residual < -too_short:
            verdict = Verdict.SHORT
        else:
            verdict = Verdict.NLOS if blocked > EVEN else Verdict.LOS
        radius = revision.radii.get(link, 0.0) * (verdict is Verdict.NLOS)
        reports.append(LinkReport(name, link.range, residual, blocked, verdict, radius))
    return reports
