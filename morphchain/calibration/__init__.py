"""Hardware parameters from a log of a chain that swings by itself."""
