"""What stands between the searches and their kernels."""
