"""OPB, the format of the pseudo-Boolean competitions."""
