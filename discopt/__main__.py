"""`python -m discopt`."""

import sys

from discopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
