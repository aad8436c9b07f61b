"""Tracking that needs no ROS, around the tracker: many tags in one site."""
