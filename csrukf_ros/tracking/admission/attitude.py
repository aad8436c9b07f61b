"""Which way is up, from the gyro and the direction of gravity."""

from math import asin, atan2, cos, hypot, sin

GRAVITY = 9.81  # m/s²
LEVELLING_TIME = 3.0  # s

Vector = tuple[float, float, float]


class Attitude:
    """The rotation from the base to a level frame whose yaw drifts with the gyro.

    It leans towards the measured force, and so wrongly when the robot accelerates. The tracker is
    told by how much, and takes that back.
    """

    def __init__(self, force: Vector) -> None:
        roll, pitch = atan2(force[1], force[2]), atan2(-force[0], hypot(force[1], force[2]))
        (cr, sr), (cp, sp) = ((cos(angle / 2), sin(angle / 2)) for angle in (roll, pitch))
        self._set(cr * cp, sr * cp, cr * sp, -sr * sp)

    def rotated(self, vector: Vector) -> Vector:
        (x, y, z), (a, b, c) = vector, self._rows
        return (
            a[0] * x + a[1] * y + a[2] * z,
            b[0] * x + b[1] * y + b[2] * z,
            c[0] * x + c[1] * y + c[2] * z,
        )

    @property
    def angles(self) -> Vector:
        """Roll, pitch and yaw."""
        a, b, c = self._rows
        return atan2(c[1], c[2]), asin(max(-1.0, min(1.0, -c[0]))), atan2(b[0], a[0])

    def turn(self, rates: Vector, acceleration: complex, dt: float) -> None:
        """By the gyro's `rates`, and towards the horizontal `acceleration` that it read."""
        x, y, z = self.rotated(rates)
        lean = acceleration / (GRAVITY * LEVELLING_TIME)
        x, y = x + lean.imag, y - lean.real
        speed = hypot(x, y, z)
        c, s = cos(speed * dt / 2), sin(speed * dt / 2) / speed if speed else 0.0
        x, y, z, (qw, qx, qy, qz) = s * x, s * y, s * z, self._quaternion
        self._set(
            c * qw - x * qx - y * qy - z * qz,
            c * qx + x * qw + y * qz - z * qy,
            c * qy - x * qz + y * qw + z * qx,
            c * qz + x * qy - y * qx + z * qw,
        )

    # In plain floats: at an IMU's rate, a library's arrays would cost more than the filter does.
    def _set(self, w: float, x: float, y: float, z: float) -> None:
        size = hypot(w, x, y, z)
        self._quaternion = w, x, y, z = w / size, x / size, y / size, z / size
        self._rows = (
            (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
            (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
            (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
        )
