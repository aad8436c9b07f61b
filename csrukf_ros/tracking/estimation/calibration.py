"""What has been learnt of the radios and the wheels, which outlives a track."""

from cmath import phase, rect
from statistics import fmean

from csrukf_ros.filtering.square_root import triangular
from csrukf_ros.tracking.estimation import beginnings
from csrukf_ros.tracking.estimation.ranging import Offsets
from csrukf_ros.tracking.estimation.track import Track
from csrukf_ros.tracking.models.link import Link
from csrukf_ros.tracking.models.rig import link_name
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
        offset = mean[at.offset] + self._offset_of(link.name, track)
        offset += mean[at.tag_offsets[link.tag]] if at.tag_offsets else 0.0
        return float((link.range - offset) / max(1 + mean[at.scale], LEAST_SCALE))

    def figures(self, track: Track | None) -> dict[str, float]:
        at, mean = self._at, (track.moment.belief if track else self.belief).mean.tolist()
        names = sorted({*self.offsets, *(track.ranging.by_name if track else ())})
        by_anchor: dict[str, list[float]] = {}
        for name in names:
            tag = next((each for each in at.tag_offsets if name.startswith(f"{each}/")), "")
            anchor = name.removeprefix(link_name(tag, ""))
            by_anchor.setdefault(anchor, []).append(self._offset_of(name, track))
        offsets = {OFFSET_PREFIX + name: fmean(own) for name, own in by_anchor.items()}
        tags = {f"tag_offsets.{tag}": mean[entry] for tag, entry in at.tag_offsets.items()}
        figures = {
            "range_offset": mean[at.offset],
            "range_scale": 1 + mean[at.scale],
            "range_delay": mean[at.delay],
            "turn_gain": 1 + mean[at.steering.start],
        }
        # What the anchors' offsets share cannot be told from the common one, and is shown there.
        for group in filter(None, (offsets, tags)):
            figures["range_offset"] += (shared := fmean(group.values()))
            figures |= {name: own - shared for name, own in group.items()}
        if at.has_imu:
            heading = track.moment.belief.vector(at.heading) if track else 0j
            yaw = phase(heading) + (track.moment.frame_yaw if track else 0.0)
            back = rect(1.0, -yaw) if track and track.motion.regime.has_heading else 0j
            for name, level, up in (
                ("accelerometer", at.force_bias, at.vertical_bias),
                ("gyro", at.rate_bias, at.turn_bias),
            ):
                bias = back * complex(*mean[level])
                names = [f"{name}_bias.{axis}" for axis in "xyz"]
                figures |= zip(names, (bias.real, bias.imag, mean[up.start]), strict=True)
        return figures

    def _offset_of(self, name: str, track: Track | None) -> float:
        if track and (tracked := track.ranging.by_name.get(name)):
            return float(track.moment.belief.mean[self._at.offset_of(tracked.slot)])
        return self.offsets.get(name, (0.0, 0.0))[0]
