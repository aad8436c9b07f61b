"""The ways in which a robot may move. Each track has a hypothesis for every one."""

from typing import NamedTuple

import numpy as np

from csrukf_ros.tracking.models.table import Column, by_column

SWITCHES_PER_SECOND = 0.6


class Mode(NamedTuple):
    """Without wheels, every mode is as likely as any other."""

    acceleration: Column  # share of `acceleration_std`
    braking: Column  # share of the velocity that is lost in a second
    roughness: Column  # times the usual noise of wheels or an IMU
    grip: Column  # 0 if the wheels say nothing of where the robot goes
    wheeled_weight: Column
    bridging_weight: Column  # across a gap in the odometry, which may hide a reset


MODES = [
    Mode(0.007, 5.0, 1.0, 1.0, 1.0, 0.6),  # at rest, or on wheels that grip
    Mode(0.37, 0.0, 3.0, 1.0, 0.04, 0.3),  # steady, or on a rough floor
    Mode(2.0, 0.0, 12.0, 0.0, 3e-5, 0.1),  # manoeuvring, or slipping
]


def mode_table(learns_agility: bool, may_slip: bool) -> Mode:
    """With an array in each field."""
    table, ones = by_column(MODES), np.ones(len(MODES))
    if not learns_agility:
        table = table._replace(acceleration=ones, braking=np.zeros(len(MODES)), roughness=ones)
    return table if may_slip else table._replace(grip=ones)
