"""Run the command as ``python -m pricepoint``."""

import sys

from pricepoint.cli import main

if __name__ == "__main__":
    sys.exit(main())
