"""``python -m sklearn_eegspeed`` is the ``eegspeed`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
