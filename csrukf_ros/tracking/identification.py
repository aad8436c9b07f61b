"""Decides whether a range is LOS, NLOS or impossibly short, and how much it may say.

Each link is a two-state hidden Markov chain. Its innovation is Gaussian when LOS, and Gaussian
plus an exponential bias when NLOS. Labels and signal powers multiply the odds.
"""

from math import erfc, exp, pi, sqrt

from csrukf_ros.tracking.estimate import Verdict
from csrukf_ros.tracking.link import BLOCKED_PRIOR, Link

MEMORY = 2.0  # s
MIN_SWITCH, MAX_SWITCH = 0.02, 0.5
ERRATIC_PRIOR = 0.9
NOISY_FLICKER = 0.15
LABEL_ERROR = 0.12
MIN_BIAS = 6.0  # the least mean NLOS bias, in standard deviations of a LOS range
HEAVY_TAIL = 0.1  # share of biases that may be far above their mean
SHORT_GATE = 4.0  # standard deviations
EXCESS_RATE = 0.01
POWER_GAP_EVEN = 6.5  # dB of received over first-path power at which NLOS is as likely as not
POWER_SLOPE, POWER_LIMIT = 0.3, 0.7  # log odds per dB, and in all: radios differ
PERSISTENT_SWING, WHITE_SWING = 0.5, 0.8  # swing over excess; 1 for a bias drawn anew each time
_NORMAL_PEAK, _SQRT_HALF = 1 / sqrt(2 * pi), sqrt(0.5)


def evidence(link: Link, label: float | None, power_gap: float | None) -> float:
    """The likelihood ratio, NLOS to LOS, of what came with a range."""
    ratio = 1.0
    if label is not None:
        # Labels that flicker are partly noise, so their recent majority speaks for them.
        majority = max(0.0, min(1.0, 0.5 + 1.5 * link.label))
        label += min((link.flicker / NOISY_FLICKER) ** 2, 1.0) * (majority - label)
        believed = LABEL_ERROR + (1 - 2 * LABEL_ERROR) * label
        ratio = believed / (1 - believed)
    if power_gap is not None:
        log_ratio = POWER_SLOPE * (power_gap - POWER_GAP_EVEN)
        ratio *= exp(max(-POWER_LIMIT, min(POWER_LIMIT, log_ratio)))
    return ratio


def judge(link: Link, innovation: float, spread: float, los_std: float, ratio: float) -> None:
    """Update the link's probability and verdict. `spread` is a LOS innovation's deviation."""
    z = innovation / spread
    if z < -SHORT_GATE:
        link.verdict = Verdict.SHORT
        return
    switch = link.interval / MEMORY
    switch = MIN_SWITCH if switch < MIN_SWITCH else MAX_SWITCH if switch > MAX_SWITCH else switch
    usual = BLOCKED_PRIOR
    if link.is_erratic(los_std):
        usual, ratio = ERRATIC_PRIOR, max(ratio, 1.0)
    prior = link.blocked + switch * (usual - link.blocked)
    bias = MIN_BIAS * los_std
    if link.excess > bias:
        bias = link.excess
    tail = HEAVY_TAIL * bias / (bias + abs(innovation)) ** 2
    body = (1 - HEAVY_TAIL) * exp(-abs(innovation) / bias) / bias
    nlos = prior * ratio * (body + tail) * 0.5 * erfc(-z * _SQRT_HALF)
    los = (1 - prior) * _NORMAL_PEAK * exp(-0.5 * z * z) / spread
    link.blocked = nlos / (nlos + los)
    link.verdict = Verdict.NLOS if nlos > los else Verdict.LOS


def learn_bias(link: Link, innovation: float, los_std: float) -> None:
    """Follow an NLOS link's mean bias, and how much it changes from range to range."""
    link.age += 1
    rate = EXCESS_RATE + (1 - EXCESS_RATE) / link.age
    ceiling = 6 * max(link.excess, 20 * los_std)  # one wild range must not set the scale
    bias = min(max(innovation, 0.0), ceiling)
    change = min(abs(innovation - link.residual), ceiling) if link.age > 1 else 0.0
    link.excess += rate * (bias - link.excess)
    link.swing += rate * (change - link.swing)


def one_sided(link: Link, innovation: float, spread: float, noise: float) -> tuple[float, float]:
    """The slope and curvature of -log p(innovation) under an exponential bias.

    Both fade to zero as the bias persists: repeating one wall's bias says nothing new.
    """
    bias = link.excess
    if link.age < 10 or bias < 2 * noise:
        return 0.0, 0.0
    swing = sqrt(max(link.swing**2 - 1.27 * noise * noise, 0.0)) / bias
    trust = min((swing - PERSISTENT_SWING) / (WHITE_SWING - PERSISTENT_SWING), 1.0)
    if trust <= 0.0:
        return 0.0, 0.0
    z = max(innovation / spread - spread / bias, -8.0)
    mills = _NORMAL_PEAK * exp(-0.5 * z * z) / (0.5 * erfc(-z * _SQRT_HALF))
    return trust * (1 / bias - mills / spread), trust * mills * (z + mills) / (spread * spread)
