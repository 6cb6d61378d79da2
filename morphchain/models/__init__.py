"""What a chain is: stiffnesses, tasks, hardware, kinematics and URDF."""
