"""The links heard lately, and the white noise that they share."""

from math import inf

from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.antenna import UPRIGHT, Antenna
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.rig import link_name
from csrukf_ros.tracking.settings import Settings

FORGET_AFTER = 20 * SECOND


class LinkTable:
    """Only links that are heard are kept, so no cost grows with the anchors configured."""

    def __init__(self, range_std: float, antenna: Antenna = UPRIGHT) -> None:
        self._antenna = antenna
        self._links: dict[str, Link] = {}
        self.noise = range_std  # the white noise of a LOS range

    def hear(self, stamp: int, observations: list[Observation]) -> list[Link]:
        heard = []
        for anchor, length, label, power_gap, _, tag in observations:
            link = self._links.get(name := link_name(tag, anchor.name))
            if link is None:
                link = self._links[name] = Link(anchor, tag, stamp, self.noise)
            link.hear(stamp, length, label, power_gap)
            heard.append(link)
        return heard

    def recent(self, stamp: int) -> list[Link]:
        for name in [n for n, link in self._links.items() if stamp - link.stamp > FORGET_AFTER]:
            del self._links[name]
        return [link for link in self._links.values() if link.is_recent(stamp)]

    def forget_predictions(self) -> None:
        """They were made from a position that has been given up."""
        for link in self._links.values():
            link.forget_predictions()

    def learn_noise(self, links: list[Link], settings: Settings) -> None:
        """Average the quietest links: the others are jittery because they are blocked."""
        jitters = [noise for link in links if link.label < 0.1 and (noise := link.noise) < inf]
        # With no clear link, a blocked one can still show that the radios are quieter than given.
        jitters = jitters or [noise for link in links if (noise := link.noise) < settings.range_std]
        if not settings.stages.noise:
            self.noise = settings.range_std
        elif jitters:
            # With links to spare, those that people passed lately can be left out too.
            ceiling = (1.3 if len(jitters) > 4 else 2.5) * min(jitters)
            quiet = [jitter for jitter in jitters if jitter <= ceiling]
            self.noise = max(
                sum(quiet) / len(quiet), self._antenna.least_noise * settings.range_std
            )
