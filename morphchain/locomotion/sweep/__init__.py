"""One walk for each point of a grid or a random sample."""
