"""Other solvers, and the one builder of their models."""
