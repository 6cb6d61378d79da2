"""The reflex gripper, and which pucks it catches."""
