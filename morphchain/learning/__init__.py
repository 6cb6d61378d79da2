"""The learning rules and their training loops, on the linear model. Nothing here simulates."""
