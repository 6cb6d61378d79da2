"""Designing a motion: learn it with several settings, watch each on planar, correct its aim, and confirm."""
