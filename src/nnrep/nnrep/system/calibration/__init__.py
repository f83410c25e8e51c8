"""Find the mounting on the robot: listen to the IMUs, fit, and write a parameter file."""
