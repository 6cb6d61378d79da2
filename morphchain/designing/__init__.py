"""From a task or a drawing to a chain that holds on the robot."""
