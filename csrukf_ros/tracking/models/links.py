"""The links heard lately."""

from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.models.link import Link, Reading
from csrukf_ros.tracking.models.rig import link_name

FORGET_AFTER = 20 * SECOND


class LinkTable:
    """Only links that are heard are kept, so no cost grows with the anchors configured."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}
        self._unpooled: dict[Link, None] = {}

    def hear(
        self, stamp: int, observations: list[Observation], noise: float | None = None
    ) -> list[Link]:
        heard = []
        for anchor, length, label, power_gap, std, tag in observations:
            link = self._links.get(name := link_name(tag, anchor.name))
            if link is None:
                link = self._links[name] = Link(anchor, tag, stamp)
            link.hear(stamp, length, std, label, power_gap, noise)
            heard.append(link)
        self._unpooled |= dict.fromkeys(link for link in heard if link.renewal.is_measurement)
        return heard

    def pooled(self, stamp: int, noise: float) -> dict[Link, Reading]:
        """One reading of each link that was heard since the last call."""
        self._forget(stamp)
        heard, self._unpooled = self._unpooled, {}
        return {link: link.pooled(noise) for link in heard}

    def recent(self, stamp: int) -> list[Link]:
        self._forget(stamp)
        return [link for link in self._links.values() if link.is_recent(stamp)]

    def _forget(self, stamp: int) -> None:
        self._links = {n: k for n, k in self._links.items() if stamp - k.heard_at <= FORGET_AFTER}
