"""What a link's labels and signal powers say of its being blocked."""

from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.settings import Stages

LABEL_ODDS, DECISIVE_ODDS = 4.0, 30.0  # nats: a label is wrong now and then
NOISY_FLICKER = 0.15  # share of labels that differ from the one before
# Received over first-path power, from the labelled samples of Sang et al. Radios differ, so it
# counts for little.
POWER_GAP_EVEN, POWER_SLOPE, POWER_LIMIT = 6.5, 0.3, 0.7  # dB, nats per dB, nats


def reported_odds(link: Link, stages: Stages) -> float:
    """The log odds of NLOS that came with the ranges."""
    if not stages.identification:
        return DECISIVE_ODDS if link.label and link.last_label >= 0.0 else -DECISIVE_ODDS
    # Labels that flicker give way to their majority.
    majority = max(-1.0, min(1.0, 3 * link.label))
    doubt = min((link.flicker / NOISY_FLICKER) ** 2, 1.0)
    odds = LABEL_ODDS * (link.last_label + doubt * (majority - link.last_label))
    if stages.powers and link.power_gap is not None:
        odds += max(-POWER_LIMIT, min(POWER_LIMIT, POWER_SLOPE * (link.power_gap - POWER_GAP_EVEN)))
    return odds
