"""From a ROS message to events, alike for the node and for bags."""
