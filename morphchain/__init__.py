"""Simulate robotic metamaterials that learn to change shape."""
