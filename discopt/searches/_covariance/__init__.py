"""The machinery of `CovarianceSearch`."""
