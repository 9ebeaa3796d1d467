"""QPLIB's own format."""
