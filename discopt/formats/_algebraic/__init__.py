"""What the LP, MPS, OPB and QPLIB formats share: a model of terms and constraints."""
