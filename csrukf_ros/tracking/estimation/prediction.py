"""Between two steps the robot moves, and the biases wander."""

from math import sqrt

import numpy as np

from csrukf_ros.tracking.belief.layout import Layout
from csrukf_ros.tracking.models.paths import walks
from csrukf_ros.tracking.models.radios import Radio
from csrukf_ros.tracking.models.site import roughness
from csrukf_ros.tracking.motion.model import MotionModel
from csrukf_ros.tracking.motion.moment import Interval, Moment
from csrukf_ros.tracking.tracks.hypotheses import Hypotheses


def move(
    old: Hypotheses, motion: MotionModel, interval: Interval, seconds: float, may_be_mirrored: bool
) -> tuple[Hypotheses, Moment]:
    """A copy at the interval's end. The robot has had some `seconds` to change its mode."""
    hypotheses = old.switched(*motion.switch(interval, seconds))
    bank = hypotheses.bank
    step, turn = motion.step(interval, bank.mean, may_be_mirrored)
    before = bank.mean[..., step.layout.position].copy()
    step.apply_to(bank)
    moved = bank.mean[..., step.layout.position] - before
    hypotheses.linearization.follow(moved)
    if interval.wheels:
        hypotheses.travel.drive(moved, turn, motion.modes.grip)
    else:
        hypotheses.travel.glide(moved)
    return hypotheses, motion.moment_after(interval, turn, bank.mean[hypotheses.scores.best])


def wander(
    hypotheses: Hypotheses, layout: Layout, radios: Radio, seconds: float, noise: float
) -> None:
    """Each bias walks at its path's pace, over the distance since the last step."""
    bank, beliefs, distances = hypotheses.bank, hypotheses.beliefs, hypotheses.travel.end_step()
    biases = layout.bias_of(np.arange(beliefs.link_count))
    by_path = walks(
        bank.mean[..., biases], distances, seconds, roughness(beliefs.sites, noise)[:, None]
    )
    hypotheses.priors.wander(
        bank, biases, (beliefs.paths[:, None] * by_path).sum(axis=-1), distances
    )
    bank.add_noise(layout.offset, radios.drift[hypotheses.scores.radio, None] * sqrt(seconds))
    bank.compact()
    hypotheses.steps.advance(seconds, distances, beliefs.blocked_shares)
