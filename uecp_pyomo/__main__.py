"""``python -m uecp_pyomo`` is the ``uecp`` command."""

import sys

from uecp_pyomo.cli import main

if __name__ == "__main__":
    sys.exit(main())
