"""All that sees inside a run: the loop, its books, its cache and its workers."""
