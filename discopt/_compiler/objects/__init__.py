"""Copying users' objects into forms that Numba compiles."""
