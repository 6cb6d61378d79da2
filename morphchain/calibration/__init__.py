"""Hardware figures from a logged release."""
