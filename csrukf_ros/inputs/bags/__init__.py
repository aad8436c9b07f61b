"""ROS 1 and ROS 2 bags, read through the rosbags library. The node never loads this."""
