"""Sharing time between parts, pacing an anneal, and what work costs."""
