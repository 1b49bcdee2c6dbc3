"""`python -m carve_ros.bench.soak`"""

import sys

from carve_ros.tools.bench.soak import main

if __name__ == "__main__":
    sys.exit(main())
