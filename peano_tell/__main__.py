"""`python -m peano_tell` is the `peano-tell` command."""

import sys

from peano_tell._command import main

if __name__ == "__main__":
    sys.exit(main())
