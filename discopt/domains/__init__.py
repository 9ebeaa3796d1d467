"""The built-in domains besides the box, one to a file."""
