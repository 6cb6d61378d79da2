"""Whether what was learned on the linear model holds on the robot, and learning on the body."""
