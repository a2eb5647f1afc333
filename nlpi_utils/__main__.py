"""``python -m nlpi_utils`` is the ``nlpi`` command."""

import sys

from nlpi_utils.cli import main

if __name__ == "__main__":
    sys.exit(main())
