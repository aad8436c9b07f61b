"""Each range's residual and verdict, for the user. They do not reach the filter."""

from collections.abc import Mapping
from math import hypot

from csrukf_ros.filtering.weights import EVEN
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimate import LinkReport, Verdict, X, Y, Z
from csrukf_ros.tracking.estimation.revision import Revision
from csrukf_ros.tracking.estimation.summary import Summary
from csrukf_ros.tracking.links.link import Link
from csrukf_ros.tracking.models.ranges import range_at
from csrukf_ros.tracking.models.site import SITE
from csrukf_ros.tracking.settings import Stages

OUTLIER = 4.0  # standard deviations
SHORT_MARGIN = 0.1  # m that a clear link may read short, beside its noise


def residuals_of(
    links: list[Link], summary: Summary, layout: Layout, numbers: Mapping[Link, int]
) -> list[float]:
    """Of each one's latest range, with its bias left in. The links are one tag's."""
    mean, moment, tag = summary.mean.tolist(), summary.moment, layout.tags[links[0].tag]
    lever = moment.arms.levers.item(tag) + moment.lag.back
    place = complex(mean[X], mean[Y]) + complex(*mean[layout.heading]) * lever
    if not moment.is_driven:
        place -= moment.lag.delay * complex(*mean[layout.plane_velocity])
    height = moment.arms.rises.item(tag)
    if layout.has_height:
        height += mean[Z]
    scale, shared_offset = 1 + mean[layout.scale], mean[layout.offset]
    if layout.has_several_tags:
        shared_offset += mean[layout.tag_offsets.start + tag]
    residuals = []
    for link in links:
        anchor, offset = link.anchor, shared_offset
        if link in numbers:
            offset += mean[layout.offset_of(numbers[link])]
        distance = hypot(place.real - anchor.x, place.imag - anchor.y, height - anchor.z)
        residuals.append(link.range - range_at(distance, scale, offset))
    return residuals


class Reporter:
    """A stale value has nothing to say of the present pose, so it keeps its first report."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._latest: dict[str, LinkReport] = {}  # by link

    def reports(
        self,
        links: list[Link],
        residuals: list[float],
        blocked: list[float],
        revision: Revision,
        noise: float,
    ) -> list[LinkReport]:
        """`blocked` is the filter's chance of that for each link."""
        too_long = OUTLIER * hypot(noise, revision.sites.dot(SITE.clear_std))
        too_short = -OUTLIER * hypot(noise, SHORT_MARGIN)
        identifies, reports = self._stages.identification, []
        for link, residual, chance in zip(links, residuals, blocked, strict=True):
            if not identifies:
                chance = 1.0 if link.reported.odds(self._stages) > 0 else 0.0
            elif residual > too_long:
                chance = 1.0
            verdict, radius = Verdict.LOS, 0.0
            if link.renewal.is_frozen:
                verdict = Verdict.FROZEN
            elif not link.renewal.is_measurement and link.name in self._latest:
                reports.append(self._latest[link.name])
                continue
            elif identifies and residual < too_short:
                verdict = Verdict.SHORT
            elif chance > EVEN:
                verdict, radius = Verdict.NLOS, revision.radii.get(link, 0.0)
            report = LinkReport(link.anchor.name, link.range, residual, chance, verdict, radius)
            self._latest[link.name] = report
            reports.append(report)
        return reports
