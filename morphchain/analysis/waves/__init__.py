"""Self-sustained oscillations of a free chain or ring: limit cycles, and the harmonic in a recording."""
