"""The slow work on a running track, a few times a second: noise, calibration, doubt, recovery."""

from math import hypot

from csrukf_ros.filtering.square_root import position_covariance
from csrukf_ros.tracking.calibration import Calibration
from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.fix import Fix
from csrukf_ros.tracking.geometry import Covariance, Mirror, lasting_shortfall
from csrukf_ros.tracking.limits import MAX_STAMP
from csrukf_ros.tracking.link import Link
from csrukf_ros.tracking.links import LASTING_ALLOWED, LinkTable, snapshot
from csrukf_ros.tracking.recovery import Recovery
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.track import Track

REVIEW_INTERVAL = SECOND // 4
LARGE_RESIDUAL = 2.5  # standard deviations of a LOS range
BLIND_SPEED = 0.5  # m/s
RIVAL_REACH = 2.0  # m that a rival position may move between reviews, beyond the track's speed


class Review:
    """One for each track. `unseen` is covariance that the filter itself cannot know of."""

    def __init__(self, links: LinkTable, calibration: Calibration, start: Fix | None) -> None:
        self._links, self._calibration = links, calibration
        self.recovery, self.mirror = Recovery(start), Mirror(bool(start and start.ambiguous))
        self.unseen: Covariance = 0.0, 0.0, 0.0
        self.clear_links = 0
        self.contradictions = 0  # reviews in a row with a short range and too few clear ones
        self.due = -MAX_STAMP
        self._bearing_known = MAX_STAMP

    def run(self, track: Track, steered: bool, settings: Settings) -> Fix | None:
        """Returns the place to start again from, if the track must be given up."""
        self.due, stages = track.stamp + REVIEW_INTERVAL, settings.stages
        recent = self._links.recent(track.stamp)
        clear = [link for link in recent if link.verdict is Verdict.LOS]
        self._links.learn_noise(recent, settings)
        self._links.learn_lasting(clear, settings)
        std = self._links.los_std(settings)
        short = any(link.verdict is Verdict.SHORT for link in recent)
        self.clear_links = len(clear)
        self.contradictions = self.contradictions + 1 if short and len(clear) < 3 else 0
        self._weigh_doubts(track, recent, clear, std, steered)

        position, (x, y, vx, vy) = track.belief.state[:2], track.belief.state[:4].tolist()
        disagreement = clear != recent or any(abs(k.residual) > LARGE_RESIDUAL * std for k in clear)
        calibrating = stages.calibration and self._calibration.wants(
            x, y, std, len(recent), disagreement
        )
        # On the wrong side of a line of anchors, the misfit would pass for an offset.
        calibrating = calibrating and not (self.mirror.in_doubt and clear == recent)
        checking = stages.recovery and disagreement
        ranges = None
        if calibrating or checking:
            ranges = snapshot(recent, track.stamp, settings.tag_height, std, (vx, vy))
        if ranges and calibrating:
            self._calibration.add(position, ranges, LASTING_ALLOWED * settings.range_std)
        if ranges and checking:
            ranges, reach = self._calibration.corrected(ranges), RIVAL_REACH + hypot(vx, vy)
            vouched = steered and not short and self._calibration.is_settled
            return self.recovery.check(position, ranges, reach, self.contradictions > 1, vouched)
        self.recovery.reassure()
        return None

    def _weigh_doubts(
        self, track: Track, recent: list[Link], clear: list[Link], std: float, steered: bool
    ) -> None:
        x, y = track.belief.state[:2].tolist()
        own = position_covariance(track.belief.factor)
        lasting = lasting_shortfall(x, y, own, clear, self._links.lasting**2)
        xx, xy, yy = self.mirror.covariance(x, y, own, recent, std, steered)
        if self.recovery.scatter is not None and not self.mirror.in_doubt:
            (xx, xy), (_, yy) = self.recovery.scatter.tolist()
        anywhere = self._calibration.doubt**2 / 2
        if len(recent) > 1 or steered:
            self._bearing_known = track.stamp
        else:
            # One anchor gives no bearing, though the filter's linearization comes to believe so.
            self._bearing_known = min(self._bearing_known, track.stamp)
            blind = (track.stamp - self._bearing_known) / SECOND
            anywhere += min(BLIND_SPEED * blind, 2 * recent[0].range) ** 2
        self.unseen = lasting[0] + xx + anywhere, lasting[1] + xy, lasting[2] + yy + anywhere
