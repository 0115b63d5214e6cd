"""Let ``python -m ric`` stand for the ``ric`` command."""

import sys

from ric._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
