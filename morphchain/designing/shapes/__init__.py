"""Designing a chain that holds static shapes."""
