"""Matrices and lists of edges, as spreadsheets save them."""
