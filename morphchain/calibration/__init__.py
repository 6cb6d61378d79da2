"""System identification: hardware parameters from the log of a chain that swings by itself.

`model` simulates the logged release, `problem` lays the unknowns out as a vector and gives the residuals,
`fitting` minimises those, and `uncertainty` gives the covariance. Durations and speeds among the constants
are stated for the default robot, and are scaled to the robot that is calibrated.
"""
