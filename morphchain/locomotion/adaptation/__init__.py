"""Repairing the gait of a damaged robot, on one continuous run."""
