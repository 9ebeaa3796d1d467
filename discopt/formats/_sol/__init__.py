"""Other solvers' solution files."""
