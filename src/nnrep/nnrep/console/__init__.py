"""The operator's web page: a client of the ROS interfaces, and nothing more."""
