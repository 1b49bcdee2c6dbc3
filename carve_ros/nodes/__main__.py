"""`python -m carve_ros.nodes certifier|audit`, for where there is no `ros2 run`."""

import sys

from carve_ros.nodes.main import NODES, main

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NODES:
        print(
            f"usage: python -m carve_ros.nodes {'|'.join(NODES)} [--ros-args ...]", file=sys.stderr
        )
        sys.exit(2)
    sys.exit(main(sys.argv[1], sys.argv[2:]))
