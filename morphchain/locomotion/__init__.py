"""Walking along the wall: single walks, their gaits, sweeps and searches."""
