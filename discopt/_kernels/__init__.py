"""Compiled loops. They take and return arrays, and import nothing from the rest of discopt."""
