"""The former names of the linear model, for the modules that still import them."""

from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.linear_model import motor_matrix as motor_matrix
from morphchain.analysis.waves.cycle import overlap as overlap

LinearBody = LinearModel
