"""Running plain Python objects as machine code. It knows nothing of problems or searches.

An object becomes a *record*: a frame of 64-bit words that holds its numbers and points to its
arrays, with a copy of each of its methods for Numba to compile. The code depends only on the
frame's layout, so it serves any data of those types. `marks` and `portable` need no Numba.

`cache` keeps machine code on disk, for these programs and for the kernels.
"""
