"""The linear model and its learning rules. Nothing here simulates."""
