"""Messages and files, turned into events. Nothing here needs ROS."""
