"""What a run keeps account of."""
