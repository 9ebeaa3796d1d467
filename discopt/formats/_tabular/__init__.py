"""The formats that are rows of cells: matrices and lists of edges, as spreadsheets save them."""
