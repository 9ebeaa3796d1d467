"""NumPy's rules for expressions: shapes, broadcasting, `@` and its functions."""
