"""URDF models of the chain, the loose puck and the terrain."""
