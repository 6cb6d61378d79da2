"""Searching for a gait."""
