"""The machinery of `BranchAndBound`."""
