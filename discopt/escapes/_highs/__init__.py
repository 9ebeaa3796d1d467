"""What the escapes that use HiGHS share. Only `solver` touches HiGHS itself."""
