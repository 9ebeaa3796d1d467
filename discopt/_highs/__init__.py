"""Running HiGHS, for the escapes and the certificates that use it."""
