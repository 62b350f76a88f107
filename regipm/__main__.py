"""``python -m regipm`` is the command ``regipm``."""

import sys

from regipm.cli import main

if __name__ == "__main__":
    sys.exit(main())
