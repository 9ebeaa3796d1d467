"""Constraints as numbers: how far a point violates them, and what follows from them."""
