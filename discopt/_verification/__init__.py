"""The exact checks behind `verify`. They share no code with the certificates."""
