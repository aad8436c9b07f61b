"""Turns an epoch's ranges into what the filter takes: weighted innovations, and discs."""

from math import sqrt
from typing import NamedTuple

from csrukf_ros.filtering.csrukf import Forecast
from csrukf_ros.filtering.discs import Disc, sphere_cut
from csrukf_ros.tracking.calibration import Calibration
from csrukf_ros.tracking.estimate import LinkReport, Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.identification import evidence, judge, learn_bias, one_sided
from csrukf_ros.tracking.link import Link
from csrukf_ros.tracking.links import LinkTable
from csrukf_ros.tracking.screening import Observation
from csrukf_ros.tracking.settings import Settings

LASTING_TIME = 0.5  # s; the ranges within it share their lasting error, so it counts for each
SHORT_AGAIN = 15  # ranges
LOS, NLOS, SHORT, FROZEN = Verdict


class Weighed(NamedTuple):
    innovations: list[float]
    stds: list[float]
    discs: list[Disc]
    reports: list[LinkReport]
    shortfalls: list[float]  # of links whose bias keeps dipping below zero


def weigh(
    links: list[Link],
    observations: list[Observation],
    forecast: Forecast,
    table: LinkTable,
    calibration: Calibration,
    settings: Settings,
) -> Weighed:
    """Give each range the innovation and noise with which a Kalman update matches its moments.

    If -log p(innovation) has slope g and curvature h, these are g/h and 1/h - the predicted
    variance. A range that may say nothing gets no slope and almost no curvature.
    """
    stages, offset, scale = settings.stages, calibration.offset, 1 + calibration.stretch
    usual_std = table.los_std(settings)
    white, lasting = table.noise**2, table.lasting**2
    means = forecast.mean.tolist()
    variances = (forecast.deviations * forecast.deviations).sum(0).tolist()
    innovations, stds, discs, reports, shortfalls = weighed = Weighed([], [], [], [], [])
    for link, observation, mean, variance in zip(
        links, observations, means, variances, strict=True
    ):
        anchor, measured, label, power_gap, given_std = observation
        length = (measured - offset) / scale
        innovation, was_clear = length - mean, link.verdict is LOS
        los_std, noise = usual_std, white + lasting * (1 + LASTING_TIME / link.period)
        if given_std > los_std:
            los_std, noise = given_std, max(noise, given_std * given_std)
        if not link.repeats:
            link.frozen_from = mean
        if link.repeats and stages.frozen and link.is_frozen(mean, los_std):
            link.verdict = FROZEN
        elif stages.identification:
            ratio = evidence(link, label, power_gap if stages.powers else None)
            judge(link, innovation, sqrt(variance + los_std * los_std), los_std, ratio)
        else:
            link.blocked = float(label is not None and label >= 0.5)
            link.verdict = NLOS if link.blocked else LOS

        verdict, total = link.verdict, variance + noise
        slope = curvature = radius = link.persistence = 0.0
        if verdict <= NLOS:
            curvature = (1 - link.blocked) / total
            slope = curvature * innovation
        if verdict is NLOS:
            learn_bias(link, innovation, los_std)
            if stages.one_sided:
                lean, bend = one_sided(link, innovation, sqrt(variance + white), table.noise)
                slope, curvature = slope + link.blocked * lean, curvature + link.blocked * bend
            # A disc that cut far into the belief would be a short range, not a bound.
            reach = max(length, mean - 2 * sqrt(variance)) + settings.epsilon * los_std
            disc = sphere_cut(anchor.x, anchor.y, anchor.z - settings.tag_height, reach)
            if radius := disc[2]:
                discs.append(disc)
        elif verdict is SHORT:
            again = link.stamp - link.short_at < SHORT_AGAIN * link.period * SECOND
            if again and stages.one_sided and link.age and link.is_erratic(los_std):
                shortfalls.append(-innovation)
            link.short_at = link.stamp
        elif verdict is LOS and was_clear:
            link.persistence = innovation * link.residual * (noise / total) ** 2
        link.leave(innovation)
        curvature += 1e-9 / total
        innovations.append(slope / curvature)
        stds.append(sqrt(max(1 / curvature - variance, noise)))
        reports.append(LinkReport(anchor.name, measured, innovation, link.blocked, verdict, radius))
    return weighed
