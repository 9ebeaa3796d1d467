"""The built-in escapes, one to a file."""
