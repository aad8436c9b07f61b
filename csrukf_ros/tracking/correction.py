"""The global→odom transforms to send, such that tf2's look-ups land near the robot.

Two things about tf2 shape this. It interpolates translation and rotation separately, so between
two corrections that differ in yaw it swings the robot around the odometry's origin. And a
transform that is stamped ahead takes effect only then, however wrong it has since proved.
"""

from collections import deque
from math import cos, hypot, pi, remainder
from typing import NamedTuple

from csrukf_ros.tracking.estimate import Estimate, Pose, State, kinematics_of
from csrukf_ros.tracking.events import SECOND
from csrukf_ros.tracking.poses import ORIGIN, compose
from csrukf_ros.tracking.spatial import Pose3D, disagreement, frame_in_which

KNOWN_YAW_STD = 0.35  # rad; a less certain heading does not turn the transform
# Corrections that are still ahead are superseded when they would be wrong by this much.
STALE_SHIFT, STALE_TURN = 0.08, 0.15  # m, rad
SEND_INTERVAL = SECOND // 25
REFRESH_INTERVAL = SECOND // 5


class Correction(NamedTuple):
    stamp: int
    pose: Pose | Pose3D


class _Sent(NamedTuple):
    """A correction, and the nanoseconds around its stamp that superseding it has taken up."""

    stamp: int
    pose: Pose | Pose3D
    margin: int = 0


class Corrections:
    """A call returns one message's transforms. `lead` is how far ahead they hold, in ns."""

    def __init__(self) -> None:
        self._sent: deque[_Sent] = deque()  # the one in force, then those still ahead
        self._sent_at: int | None = None
        self._yaw: float | None = None
        self._latest: Pose | Pose3D | None = None
        self._odometry = Pose3D(*ORIGIN)

    def withhold(self) -> None:
        """Send nothing until the next estimate, which may come from a new start."""
        self._latest = self._yaw = None

    def follow(self, estimate: Estimate, lead: int) -> list[Correction]:
        odometry = estimate.odometry
        if odometry is None or estimate.state not in (State.TRACKING, State.DEGRADED):
            self._latest = None
            return []
        if self._yaw is None or estimate.var_yaw < KNOWN_YAW_STD**2:
            self._yaw = remainder(estimate.yaw - odometry.yaw, 2 * pi)
        rest = kinematics_of(estimate)
        self._odometry = Pose3D(*odometry, *rest.odometry_level)
        if rest.dimensions == 3:
            base = Pose3D(
                estimate.x, estimate.y, self._yaw + odometry.yaw, rest.z, rest.roll, rest.pitch
            )
            self._latest = frame_in_which(base, self._odometry)
        else:
            turned = compose(Pose(0.0, 0.0, self._yaw), odometry)
            self._latest = Pose(estimate.x - turned.x, estimate.y - turned.y, self._yaw)
        return self._send(estimate.stamp, lead, SEND_INTERVAL)

    def refresh(self, stamp: int, lead: int) -> list[Correction]:
        """The last correction again, for when ranges are slow or late."""
        return self._send(stamp, lead, REFRESH_INTERVAL)

    def _send(self, now: int, lead: int, interval: int) -> list[Correction]:
        pose, sent = self._latest, self._sent
        if pose is None or (self._sent_at is not None and now < self._sent_at + interval):
            return []
        self._sent_at = now
        while len(sent) > 1 and sent[1].stamp < now:
            sent.popleft()
        is_stale = any(self._misleads(each.pose, pose) for each in sent)
        corrections = self._supersede(pose, now) if is_stale else []
        if not sent or sent[-1].stamp < now + lead:  # unless `lead` was just shortened
            sent.append(_Sent(now + lead, pose))
            corrections.append(Correction(now + lead, pose))
        return corrections

    def _misleads(self, old: Pose | Pose3D, new: Pose | Pose3D) -> bool:
        odometry = Pose(self._odometry.x, self._odometry.y, self._odometry.yaw)
        if isinstance(old, Pose) and isinstance(new, Pose):
            turn = abs(remainder(new.yaw - old.yaw, 2 * pi))
            by_old, by_new = compose(old, odometry), compose(new, odometry)
            shift = hypot(by_new.x - by_old.x, by_new.y - by_old.y)
        else:
            shift, turn = disagreement(Pose3D(*old), Pose3D(*new), self._odometry)
        halfway = hypot(odometry.x, odometry.y) * (1 - cos(turn / 2))
        return turn > STALE_TURN or shift + halfway > STALE_SHIFT

    def _supersede(self, pose: Pose | Pose3D, now: int) -> list[Correction]:
        """tf2 cannot forget a transform, so each is fenced in by `pose` nanoseconds to either side.

        At its own stamp, tf2 prefers the one that it heard last.
        """
        stamps = []
        for index, (stamp, _, margin) in enumerate(list(self._sent)):
            margin += 1
            self._sent[index] = _Sent(stamp, pose, margin)
            stamps += [stamp - margin, stamp, stamp + margin]
        if self._sent[0].stamp < now:
            del stamps[:2]  # it is already in force: what came before it stays as it was
        return [Correction(stamp, pose) for stamp in stamps]
