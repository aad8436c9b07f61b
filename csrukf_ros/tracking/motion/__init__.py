"""How the robot moves: by wheels, by an IMU or at constant velocity, and which can be believed."""
