"""Rhythms of a free chain or ring: its small waves, their limit cycle, and the wave in a recording."""
