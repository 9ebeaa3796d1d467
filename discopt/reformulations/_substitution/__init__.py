"""Substituting variables out of a model of plain terms, for `Substitution` and for readers."""
