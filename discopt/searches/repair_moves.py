"""Another path to `discopt.neighborhoods.repair`, which released programs import."""

from discopt.neighborhoods.repair import RepairNeighborhood

__all__ = ["RepairNeighborhood"]
