"""A known site's anchors and radios as parameters, and as unknowns of the batch problem."""

from collections.abc import Sequence
from dataclasses import replace

from csrukf_ros.inputs.configuration.anchor_parameters import id_map, is_placed
from csrukf_ros.inputs.configuration.loading import Configuration
from csrukf_ros.inputs.known_site import KnownSite
from csrukf_ros.inputs.survey_file import SHARED_TERMS
from csrukf_ros.site.batch.unknowns import OWN_OFFSET, Unknowns
from csrukf_ros.tracking.settings import OFFSET_PREFIX


def terms_of(layout: Unknowns, names: Sequence[str]) -> dict[str, int]:
    """By parameter, its unknown. `names` are the anchors'."""
    shared = zip(SHARED_TERMS, (layout.offset, layout.scale, layout.delay), strict=True)
    own = zip(names, layout.anchors[:, OWN_OFFSET].tolist(), strict=True)
    return dict(shared) | {OFFSET_PREFIX + name: unknown for name, unknown in own}


def radio_of(configuration: Configuration) -> dict[str, float]:
    """By parameter, with each anchor's id spelt as it is among the anchors."""
    settings, anchors = configuration
    known = id_map(anchors)
    values = {name: getattr(settings, name) for name in SHARED_TERMS}
    for name, offset in settings.range_offsets.items():
        if name in known:
            values[OFFSET_PREFIX + known.find(name).name] = offset
    return values


def configured(site: KnownSite, given: Configuration) -> Configuration:
    """What the site knows goes before what is given."""
    anchors = given.anchors | {name: each.position for name, each in site.anchors.items()}
    values = radio_of(given._replace(anchors=anchors))
    values |= {name: term.value for name, term in site.radio.items()}
    settings = replace(given.settings, range_offsets={}).with_values(values)
    return Configuration(settings, anchors)


def placed_part(configuration: Configuration) -> Configuration:
    """For a tracker: the anchors that have a place, and their offsets."""
    placed = {name: at for name, at in configuration.anchors.items() if is_placed(at)}
    known, settings = id_map(placed), configuration.settings
    offsets = {name: own for name, own in settings.range_offsets.items() if name in known}
    return Configuration(replace(settings, range_offsets=offsets), placed)


def lengthened_by(site: KnownSite, name: str, metres: float) -> KnownSite:
    """With so much more of that anchor's own offset."""
    term = site.radio.get(OFFSET_PREFIX + name)
    if not term:
        return site
    longer = {OFFSET_PREFIX + name: term._replace(value=term.value + metres)}
    return site._replace(radio={**site.radio, **longer})
