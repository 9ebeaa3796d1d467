"""Kernels that keep a replica or a read in each SIMD lane."""
