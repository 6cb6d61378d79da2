"""Pictures of a robot in motion."""
