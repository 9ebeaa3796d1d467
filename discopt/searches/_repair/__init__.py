"""Repair chains: change one variable, then others that mend the rows which that made worse."""
