"""`python -m spareflow` is the `spareflow` command."""

import sys

from spareflow.cli import main

if __name__ == "__main__":
    sys.exit(main())
