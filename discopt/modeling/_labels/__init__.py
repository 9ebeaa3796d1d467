"""Following the labels of pandas operands through a model."""
