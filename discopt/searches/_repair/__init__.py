"""The machinery of `RepairAnnealing` and `SweepAnnealing`."""
