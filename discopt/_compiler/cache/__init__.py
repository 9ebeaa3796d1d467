"""Keeping machine code on disk."""
