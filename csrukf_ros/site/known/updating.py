"""From a fit to what is then known of the site, and what has changed there."""

from collections.abc import Mapping
from math import sqrt

import numpy as np

from csrukf_ros.errors import listed
from csrukf_ros.inputs.configuration.anchor_parameters import is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import NO_CELLS, Cells, KnownAnchor, KnownSite, Term
from csrukf_ros.site.batch.problem import INFLATION
from csrukf_ros.site.checking import LEAST_COMPARED, Stretches, caution_for
from csrukf_ros.site.drive import Ranges
from csrukf_ros.site.fitting import SiteFit
from csrukf_ros.site.known.cells import LEAST_WEIGHT, aged, are_near, pooled
from csrukf_ros.site.known.changes import LEAST_OFFSET, enough_looks
from csrukf_ros.site.known.comparing import Comparison, looks_at
from csrukf_ros.site.known.radio import radio_of, terms_of
from csrukf_ros.site.known.refitting import Refit
from csrukf_ros.site.outcome import Fate
from csrukf_ros.tracking.models.radios import CALIBRATED

OVERRULED = 1.0  # m around a contradiction, within which the old places go
MOSTLY = 0.5
ON_THE_WAY = 0.5  # m from a surveyed place, within which its anchor should be heard
NEW_GROUND = 1.0  # m from every surveyed place
WALL_LOOKS = 5.0  # squares in which a link is contradicted, from which that is worth naming
LEAST_DELAY_STD = CALIBRATED.delay  # every drive measures the delay again, and it may change


def site_of(
    fit: SiteFit,
    fates: Mapping[str, Fate],
    fitted: Configuration,
    stretches: Stretches,
    given: Configuration,
) -> KnownSite:
    """What one fit has found. The `fates` are in the order of its anchors."""
    anchors = {}
    for index, (name, fate) in enumerate(fates.items()):
        if fate is not Fate.FITTED:
            continue
        link = stretches.measured.links.get(name)
        anchors[name] = KnownAnchor(
            position=fitted.anchors[name],
            std=float(fit.place_stds[index]) / sqrt(2),
            given=given.anchors.get(name, fitted.anchors[name]),
            cells=pooled(Cells.fresh(link)) if link else NO_CELLS,
            clear_excess=link.clear_excess if link else 0.0,
            caution=stretches.caution_of(name),
        )
    stds = np.sqrt(INFLATION * fit.solution.variances())
    values, given_values = radio_of(fitted), radio_of(given)
    radio = {
        name: Term(values.get(name, 0.0), round(stds[unknown], 5), given_values.get(name, 0.0))
        for name, unknown in terms_of(fit.problem.layout, list(fates)).items()
        if "." not in name or name.partition(".")[2] in anchors
    }
    delay = radio["range_delay"]
    radio["range_delay"] = delay._replace(std=max(delay.std, LEAST_DELAY_STD))
    return KnownSite(anchors, radio, fit.path_std)


def updated(
    refit: Refit, new: KnownSite, names: list[str], ranges: Ranges
) -> tuple[KnownSite, dict[str, str]]:
    """The earlier site with the `new` one added, and each change in words, by what it is of."""
    fit, old, comparison = refit.fit, refit.known, refit.comparison
    longer = float(fit.solution.values[fit.problem.layout.tag_offsets].mean())
    seconds = float(fit.problem.is_measured.sum() * fit.problem.knots.steps.min())
    anchors, news = dict(new.anchors), {}
    for index, name in enumerate(names):
        before, now = old.anchors.get(name), new.anchors.get(name)
        if before:
            before = before.lengthened(longer)
            before = before._replace(cells=aged(before.cells, seconds))
            anchor = _merged(before, now, comparison, index) if now else before
            last_heard = ranges.times[ranges.anchors == index].max(initial=-np.inf)
            is_gone = _is_missed(before, comparison, last_heard) or (before.is_gone and not now)
            anchors[name] = anchor._replace(is_gone=is_gone)
            if is_gone and not before.is_gone:
                news[f"anchor {name}"] = f"anchor {name} is gone: it is silent where it was heard"
            elif before.is_gone and not is_gone:
                news[f"anchor {name}"] = f"anchor {name} is back"
        elif now and not is_placed(now.given):
            x, y, _ = now.position
            news[f"anchor {name}"] = f"anchor {name} has been added, at x {x:.2f}, y {y:.2f}"
    if abs(longer) >= LEAST_OFFSET:
        news["tag"] = (
            f"the tag seems to have been replaced: all ranges are {abs(longer):.2f} m "
            f"{'longer' if longer > 0 else 'shorter'} than before"
        )
    news |= _changed_links(comparison, names, set(refit.changes))
    return KnownSite(anchors, {**old.radio, **new.radio}, _path_std(old, new, comparison)), news


def _merged(old: KnownAnchor, new: KnownAnchor, comparison: Comparison, index: int) -> KnownAnchor:
    contradicted = comparison.tags[(comparison.anchors == index) & comparison.is_contradicted]
    cells = old.restated(new.position).cells
    cells = cells.where(~are_near(cells.places, contradicted, OVERRULED))
    seen = comparison.on_old_ground(index)
    if seen.contradicted_share > MOSTLY:
        cells = _doubted(cells, float(np.median(np.abs(seen.residuals))))
    agreeing = seen.where(~seen.is_contradicted)
    caution = old.caution
    if len(agreeing.times) >= LEAST_COMPARED:
        caution = caution_for(old.caution * agreeing.residuals / agreeing.stds)
    std = min(old.std, new.std) if old.is_surveyed else new.std
    return new._replace(std=std, given=old.given, cells=pooled(cells, new.cells), caution=caution)


def _doubted(cells: Cells, change: float) -> Cells:
    """The rest of a link that has changed wherever it was seen. One drive there overrules this."""
    weights = np.full(len(cells.weights), LEAST_WEIGHT)
    return cells._replace(spreads=np.maximum(cells.spreads, change), weights=weights)


def _is_missed(anchor: KnownAnchor, comparison: Comparison, last_heard: float) -> bool:
    since = comparison.tags[comparison.times > last_heard]
    passed = since[are_near(since, anchor.cells.places, ON_THE_WAY)]
    return bool(looks_at(passed).sum() >= enough_looks(anchor))


def _changed_links(comparison: Comparison, names: list[str], changed: set[str]) -> dict[str, str]:
    """Those that no change of an anchor explains."""
    by_anchor, is_undecided = {}, False
    for index in np.unique(comparison.anchors):
        seen = comparison.on_old_ground(index)
        off = seen.where(seen.is_contradicted)
        if names[index] not in changed and looks_at(off.tags).sum() >= WALL_LOOKS:
            by_anchor[names[index]] = off
            is_undecided = seen.contradicted_share > MOSTLY
    if not by_anchor:
        return {}
    tags = np.concatenate([each.tags for each in by_anchor.values()])
    size = np.median(np.abs(np.concatenate([each.residuals for each in by_anchor.values()])))
    x, y, _ = tags[np.linalg.norm(tags - np.median(tags, axis=0), axis=1).argmin()]
    seen_so = (
        f"on {looks_at(tags).sum():.0f} m² around x {x:.1f}, y {y:.1f}, the ranges to "
        f"{listed(list(by_anchor))} differ by {size:.2f} m from before"
    )
    if len(by_anchor) == 1 and is_undecided:
        (name,) = by_anchor
        return {
            f"link {name}": f"anchor {name}, or something in front of it, has changed: {seen_so}"
        }
    return {"walls": f"walls or shelves seem to have changed: {seen_so}"}


def _path_std(old: KnownSite, new: KnownSite, comparison: Comparison) -> float:
    """Old ground keeps its doubt, since today's path there rests on the survey."""
    surveyed = Cells.joined([each.cells for each in old.anchors.values()]).places
    beyond = comparison.tags[~are_near(comparison.tags, surveyed, NEW_GROUND)]
    areas = looks_at(surveyed).sum(), looks_at(beyond).sum()
    return sqrt(np.average(np.square([old.path_std, new.path_std]), weights=areas))
