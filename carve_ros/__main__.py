"""`python -m carve_ros` is the `carve` command."""

import sys

from carve_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
