"""The built-in certificates, one to a file."""
