"""Training a real robot."""
