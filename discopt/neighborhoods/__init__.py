"""The built-in neighbourhoods, one to a file."""
