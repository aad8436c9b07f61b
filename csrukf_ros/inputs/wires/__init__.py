"""What a kit's lines come over when there is no ROS: a serial port, a network or a pipe."""
