"""System identification: hardware parameters from the logs of a chain that swings by itself.

`model` simulates a logged release, `problem` lays the unknowns out as a vector and gives the residuals, and
`joint` joins the problems of several logs. `fitting` minimises the residuals, and `uncertainty` gives the
covariance. `advice` tests causes of a misfit, and further experiments. Durations and speeds among the
constants are stated for the default robot, and are scaled to the robot that is calibrated.
"""
