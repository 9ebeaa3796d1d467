"""Finding what an objective offers, and passing that on through wrappers."""
