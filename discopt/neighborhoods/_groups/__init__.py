"""The moves of `Groups`, in the Python that Numba compiles."""
