"""Constraints as numbers: rows, what breaks them, and what follows from them."""
