"""Chains and rings that walk with no drive."""
