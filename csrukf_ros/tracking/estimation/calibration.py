"""What has been learnt of the radios and the wheels, which outlives a track."""

from csrukf_ros.filtering.square_root import triangular
from csrukf_ros.tracking.estimation import beginnings
from csrukf_ros.tracking.estimation.ranging import Offsets
from csrukf_ros.tracking.estimation.track import Track
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.state import Layout
from csrukf_ros.tracking.settings import OFFSET_PREFIX

LEAST_SCALE = 0.5
LEAST_TRAVEL = 6.0  # m; what a shorter track learnt may be one place's biases


class Calibration:
    """`belief` is what the next track begins with. A running track has newer figures."""

    def __init__(self, at: Layout) -> None:
        self._at = at
        self.offsets: Offsets = {}
        self.forget()

    def forget(self) -> None:
        self.belief = beginnings.blank(self._at)
        self.offsets.clear()

    def keep(self, track: Track) -> None:
        """The cavity's terms, since the next track applies their priors again."""
        if track.moment.travel < LEAST_TRAVEL:
            return
        old, terms = track.moment.belief, self._at.calibration
        track.ranging.remember_offsets(old)
        cavity = (old.mean - old.shift)[terms], triangular(old.rows[:, terms])
        belief = beginnings.blank(self._at).renewed(terms, *cavity)
        mean = belief.mean.copy()
        mean[terms] = old.mean[terms]
        self.belief = belief.published_at(mean)

    def corrected(self, link: Link, track: Track | None) -> float:
        at, mean = self._at, (track.moment.belief if track else self.belief).mean
        offset = mean[at.offset] + self._offset_of(link.anchor.name, track)
        return float((link.range - offset) / max(1 + mean[at.scale], LEAST_SCALE))

    def figures(self, track: Track | None) -> dict[str, float]:
        at, mean = self._at, (track.moment.belief if track else self.belief).mean.tolist()
        names = sorted({*self.offsets, *(track.ranging.by_name if track else ())})
        offsets = [self._offset_of(name, track) for name in names]
        # What the anchors' offsets share cannot be told from the common one, and is shown there.
        shared = sum(offsets) / max(len(offsets), 1)
        return {
            "range_offset": mean[at.offset] + shared,
            "range_scale": 1 + mean[at.scale],
            "range_delay": mean[at.delay],
            "turn_gain": 1 + mean[at.steering.start],
        } | {OFFSET_PREFIX + name: own - shared for name, own in zip(names, offsets, strict=True)}

    def _offset_of(self, name: str, track: Track | None) -> float:
        if track and (tracked := track.ranging.by_name.get(name)):
            return float(track.moment.belief.mean[self._at.offset_of(tracked.slot)])
        return self.offsets.get(name, (0.0, 0.0))[0]
