"""Reading constraints back out of a quadratic that holds them as squared penalties."""
