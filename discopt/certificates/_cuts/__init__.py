"""A binary quadratic as a cut problem, bounded by odd cycles."""
