"""What each track believes of the kind of site, and of each link's path."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from csrukf_ros.filtering import weights
from csrukf_ros.filtering.square_root import TINY, Array
from csrukf_ros.filtering.weights import EVEN, Index
from csrukf_ros.tracking.belief.by_track import ByLink
from csrukf_ros.tracking.links.roster import Group
from csrukf_ros.tracking.models.paths import PATHS, WALL, WILD
from csrukf_ros.tracking.models.site import PLACE_LENGTH, SITE, SITE_PRIOR

LEAST_SITE_ODDS = -9.0  # nats, so that a kind of site can come back
SUSPICION_LENGTH = 10.0  # m over which a link that was wild is expected to be so again
_THROUGH_A_WALL = np.eye(len(PATHS))[WALL]


@dataclass
class LinkBeliefs(ByLink):
    """Chances by track. `site_odds` below are the most log odds that its radio allows each site."""

    sites: Array  # of each kind, as the places passed have shown it
    paths: Array  # by link, of each path
    suspicion: Array  # by link: the share of the places passed at which the path was wild

    NEW_LINK: ClassVar[dict[str, Any]] = {"paths": _THROUGH_A_WALL, "suspicion": 0.0}
    LINK_AXIS: ClassVar[int] = 1

    @classmethod
    def empty(cls, tracks: int) -> "LinkBeliefs":
        return cls(np.tile(SITE_PRIOR, (tracks, 1)), **cls._no_links(tracks))

    @property
    def link_count(self) -> int:
        return int(self.suspicion.shape[1])

    @property
    def blocked_shares(self) -> Array:
        """Of the links, in each track's site."""
        return np.asarray(self.sites.dot(SITE.blocked))

    def has_wild_link(self, track: int, group: Group) -> bool:
        return bool(self.paths[track, group.index, WILD].max() > EVEN)

    def forget_site(self, site_odds: Array) -> None:
        self.sites = weights.shares(np.log(SITE_PRIOR) + site_odds)

    def begin_anew(self, links: Index) -> None:
        self.paths[:, links] = _THROUGH_A_WALL

    def learn(
        self, group: Group, sites: Array, paths: Array, distances: Array, site_odds: Array
    ) -> None:
        """The chances at this place. Of the site, as much counts as the tag has left behind."""
        self.paths[:, group.index] = paths
        rate = np.minimum(distances / SUSPICION_LENGTH, 1.0)[:, None]
        self.suspicion[:, group.index] += rate * (paths[..., WILD] - self.suspicion[:, group.index])
        passed = np.minimum(distances / PLACE_LENGTH, 1.0)[:, None]
        odds = (1 - passed) * np.log(self.sites) + passed * np.log(sites + TINY)
        odds = np.maximum(odds - odds.max(axis=1, keepdims=True), LEAST_SITE_ODDS)
        self.sites = weights.shares(np.minimum(odds, site_odds))
