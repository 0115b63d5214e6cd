"""Let ``python -m ric`` stand for the ``ric`` command."""

import sys

from ric._cli.main import run_process

if __name__ == "__main__":
    sys.exit(run_process())
