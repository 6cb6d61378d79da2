"""What both backends keep of a robot, step by step: its bodies, its energy ledger, and its samples."""
