"""The kinds of radio. Each is weighed with a track of its own."""

from math import exp
from typing import NamedTuple

from csrukf_ros.tracking.models.table import Column


class Radio(NamedTuple):
    """Its errors are standard deviations."""

    weight: Column  # before anything is known
    offset: Column  # m, that all anchors share
    anchor_offset: Column  # m, each anchor's own
    scale: Column = 0.004
    delay: Column = 0.2  # s: drivers that stamp on arrival, or average, lag by up to a second
    drift: Column = 0.0  # m of the shared offset after one second
    among_walls: Column = 1.0  # times its weight, where most links are blocked


CALIBRATED = Radio(1.0, 0.03, 0.015, scale=0.001, delay=0.01)
AS_SOLD = Radio(0.4, 0.3, 0.035)  # public recordings have shared offsets of -0.30 to +0.37 m
# The last two can imitate any lasting error, and walls above all, so they are held until the
# ranges demand them.
HELD = 1e-4
SCALED = AS_SOLD._replace(weight=1e-5, scale=0.04, among_walls=HELD)  # one recording is 7 % long
RAW = Radio(1e-6, 0.5, 0.8, drift=0.015, among_walls=HELD)  # no antenna delays, and warming up
RADIOS = [CALIBRATED, AS_SOLD, SCALED, RAW]
# A survey has measured the radios. An offset that has come since is rare, and imitates new walls.
SURVEYED_RADIOS = [CALIBRATED, AS_SOLD._replace(weight=1e-3, among_walls=HELD), SCALED, RAW]
EXACT = [Radio(1.0, 0.0, 0.0, scale=0.0, delay=0.0)]

# A mistake of the user's is named only if none of these explains the ranges. So they are the worst
# radios of their kinds, and not the usual ones.
WORST = 3.3  # standard deviations
WORST_CALIBRATED = Radio(1.0, WORST * CALIBRATED.offset, WORST * CALIBRATED.anchor_offset, 0.005)
WORST_AS_SOLD = Radio(exp(-1), 0.4, 0.2, scale=0.03)
WORST_RAW = Radio(exp(-4), 1.5, 1.0, scale=0.03)  # single-sided ranging reads metres long
