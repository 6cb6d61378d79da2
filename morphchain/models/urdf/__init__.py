"""URDF models of the chain, the loose puck and the terrain. `mjcf` builds on the same links and shapes."""
