"""The built-in searches, one to a file."""
