"""What nav2 needs of the simulated site: a laser scan, a map, and a count of collisions."""

from array import array

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_msgs.msg import UInt32

from csrukf_ros.ros import qos
from csrukf_ros.ros.outputs import set_stamp
from csrukf_ros.simulation import laser, topics
from csrukf_ros.simulation.floor_map import all_walls, map_of
from csrukf_ros.simulation.robot import Bumper
from csrukf_ros.simulation.world import World
from csrukf_ros.tracking.estimate import Pose
from csrukf_ros.tracking.events import SECOND

SCAN_INTERVAL = SECOND // 12  # at least, so that a step of 0.1 s always brings a scan


class SimulatedFloor:
    def __init__(self, node: Node, world: World, seed: int) -> None:
        self._node, self._world = node, world
        walls = all_walls(world)
        self._laser = laser.Laser(walls, seed)
        self._bumper = Bumper(walls)
        self._scans = qos.publisher(node, LaserScan, "scan", 10)
        self._collisions = qos.publisher(node, UInt32, "collisions", qos.latched(1))
        self._collisions.publish(UInt32(data=0))
        self._scanned_at = 0

    def publish_map(self) -> None:
        grid = map_of(self._world)
        message = OccupancyGrid()
        message.header.frame_id = topics.MAP
        message.info.resolution = grid.resolution
        message.info.height, message.info.width = grid.cells.shape
        message.info.origin.position.x, message.info.origin.position.y = grid.x, grid.y
        message.data = array("b", grid.cells.tobytes())
        qos.publisher(self._node, OccupancyGrid, "map", qos.latched(1)).publish(message)

    def follow(self, stamp: int, pose: Pose) -> None:
        if self._bumper.hits((pose.x, pose.y)):
            count = self._bumper.collisions
            self._collisions.publish(UInt32(data=count))
            self._node.get_logger().warning(
                f"The robot hit a wall at x {pose.x:.1f}, y {pose.y:.1f} (collision {count})."
            )
        if self._scans.get_subscription_count() and stamp - self._scanned_at >= SCAN_INTERVAL:
            self._scanned_at = stamp
            self._scans.publish(self._scan(stamp, pose))

    def _scan(self, stamp: int, pose: Pose) -> LaserScan:
        first, second, *_, last = laser.BEARINGS.tolist()
        scan = LaserScan(
            angle_min=first,
            angle_max=last,
            angle_increment=second - first,
            range_min=laser.MIN_RANGE,
            range_max=laser.MAX_RANGE,
            ranges=array("f", self._laser.scan(pose).tolist()),
        )
        scan.header.frame_id = topics.LASER
        set_stamp(scan.header.stamp, stamp)
        return scan
