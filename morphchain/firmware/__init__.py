"""A chain as C for its microcontrollers. The C itself is in the templates, and `header` fills them in."""
