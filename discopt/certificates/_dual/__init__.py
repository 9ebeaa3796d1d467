"""The dual bound, and the methods that maximise it."""
