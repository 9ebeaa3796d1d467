"""Temperatures, acceptance, and annealing by single moves."""
