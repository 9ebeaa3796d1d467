"""CPLEX's LP format, and PIP."""
