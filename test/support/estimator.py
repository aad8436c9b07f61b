"""The estimator's parts, put together by hand."""

from collections import Counter

import numpy as np

from csrukf_ros.filtering.csrukf import Csrukf
from csrukf_ros.tracking.admission.anchors import Anchor
from csrukf_ros.tracking.admission.screening import Observation
from csrukf_ros.tracking.belief.bank import Bank
from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.estimation.bounds import Bounds
from csrukf_ros.tracking.estimation.estimator import Context
from csrukf_ros.tracking.estimation.gaussian_sum import GaussianSum
from csrukf_ros.tracking.links.atlas import Atlas
from csrukf_ros.tracking.links.link import LinkTable
from csrukf_ros.tracking.links.noise import RangeNoise
from csrukf_ros.tracking.links.roster import Roster
from csrukf_ros.tracking.models.headroom import Headroom
from csrukf_ros.tracking.models.rig import Rig
from csrukf_ros.tracking.motion.model import MotionModel
from csrukf_ros.tracking.motion.modes import MODES
from csrukf_ros.tracking.motion.sensors import MotionSensors
from csrukf_ros.tracking.sensors.linearization import Linearization
from csrukf_ros.tracking.sensors.ranges import RangeModel
from csrukf_ros.tracking.settings import Settings
from csrukf_ros.tracking.tally import Tally
from csrukf_ros.tracking.tracks.side import Side

ANCHORS = [
    Anchor(0.0, 0.0, 2.5, "A"),
    Anchor(10.0, 0.0, 0.3, "B"),
    Anchor(10.0, 8.0, 2.5, "C"),
    Anchor(0.0, 8.0, 0.3, "D"),
]
ONE_TAG = Rig({"": (0.0, 0.0, 0.0)})
TWO_TAGS_AND_IMU = Rig({"left": (0.1, 0.3, 0.2), "right": (0.1, -0.3, 0.4)}, (0.05, 0.0, 0.1))


def observation(anchor, length, label=None, tag=""):
    return Observation(anchor, length, label, None, 0.0, tag)


def distances_to(place):
    return np.linalg.norm(np.array([each.position for each in ANCHORS]) - [*place, 0.0][:3], axis=1)


def random_bank(random, tracks, size, std=1.0):
    shape = tracks, len(MODES)
    return Bank(random.normal(size=(*shape, size)), random.normal(0, std, (*shape, size + 2, size)))


def finite_differences(function, mean, step=1e-6):
    """By track, mode, entry and output."""
    nudges = step * np.eye(mean.shape[-1])
    slopes = [(function(mean + each) - function(mean - each)) / (2 * step) for each in nudges]
    return np.stack(slopes, axis=2)


class Bench:
    """The stateless steps, and links that have heard `ranges` from each tag at stamp zero."""

    def __init__(self, ranges=(5.0, 5.0, 5.0, 5.0), rig=ONE_TAG, **settings):
        self.settings, self.rig = Settings(**settings), rig
        dimensions = self.settings.dimensions
        self.layout, self.sensors = Layout(True, dimensions, rig), MotionSensors(Tally())
        self.motion = MotionModel(self.layout, self.sensors, rig, self.settings)
        self.model = RangeModel(self.layout, self.motion.modes.grip, self.settings.range_delay)
        self.csrukf = Csrukf(self.settings.eta_alpha, dimensions, dimensions)
        headroom = Headroom.of(self.settings, rig)
        self.bounds = Bounds(
            self.layout, self.csrukf, rig, self.settings, Atlas(), Side(), headroom
        )
        self.links, roster = LinkTable(), Roster(self.layout)
        heard = [
            observation(anchor, length, tag=tag)
            for anchor, length in zip(ANCHORS, ranges, strict=True)
            for tag in rig.tags
        ]
        for link in self.links.hear(0, heard, None):  # one by one, to number them in this order
            roster.admit([link])
        self.group = roster.usable(0)
        self.size = len(self.group.additive)

    def linearization(self, mean, std=1e-3):
        about = Linearization.nowhere(*mean.shape[:2], self.layout.dimensions)
        factor = std * np.eye(self.layout.dimensions)
        about.place(self.csrukf.sigma, mean[..., self.layout.position], factor, 5.0)
        return about

    def gaussian_sum(self, place):
        """Begun at a fix at that place."""
        context = Context(self.sensors, Tally(), Counter(), Atlas(), [])
        tracks = GaussianSum(self.settings, self.rig, context, self.csrukf, Side(), RangeNoise(0.1))
        tracks.admit(self.group.links)
        tracks.begin_at_fix(0, tracks.roster.usable(0), np.array(place))
        return tracks
