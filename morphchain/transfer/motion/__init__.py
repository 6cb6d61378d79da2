"""Testing a learned motion on the robot, and learning it there."""
