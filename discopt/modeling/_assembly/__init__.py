"""Turning what was stated, by name, into an objective over the coordinates of a point."""
