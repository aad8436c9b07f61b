"""The least that an rclpy node can do: answer each epoch with a pose of the same stamp."""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.executors import ExternalShutdownException

from csrukf_ros.msg import UwbRangeArray

rclpy.init()
node = rclpy.create_node("echo")
poses = node.create_publisher(PoseWithCovarianceStamped, "uwb/pose", 100)
node.create_subscription(
    UwbRangeArray,
    "uwb/ranges",
    lambda m: poses.publish(PoseWithCovarianceStamped(header=m.header)),
    100,
)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
