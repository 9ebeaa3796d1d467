"""How a run comes by values."""
