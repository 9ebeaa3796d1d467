"""Reading the rows of a model back out of a quadratic that holds them as squared penalties."""
