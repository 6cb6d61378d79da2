"""Designing a chain that keeps a motion."""
