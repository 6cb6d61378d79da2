"""What a chain is: stiffnesses, tasks, hardware figures, kinematics and URDF."""
