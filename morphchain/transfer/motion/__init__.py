"""A learned rhythm on the robot: judging it, and learning it there."""
