"""The robot in a web browser: the live page of `morphchain play`, and replays of stored runs."""
