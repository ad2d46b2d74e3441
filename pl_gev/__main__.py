"""``python -m pl_gev``, which is the same as ``pl-gev``."""

import sys

from pl_gev._cli import main

# Worker processes import this module again, and must not start a command of their own.
if __name__ == "__main__":
    sys.exit(main())
