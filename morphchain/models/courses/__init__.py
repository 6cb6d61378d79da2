"""Ground by name or from a file, laid out ahead of a robot: what `--terrain` and `terrain=` take."""
