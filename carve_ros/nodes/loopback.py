"""Keeps DDS on this machine and in a domain of its own, for the demo, tests and benchmarks."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from carve_ros.errors import CarveError

_DOMAINS = range(60, 102)
"""Far from the numbers that people pick, and below those whose ports Linux hands out itself."""

_REACHING_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)


@contextmanager
def private_domain() -> Iterator[None]:
    """Within the block, ROS nodes of this process and its children see only each other."""
    before = dict(os.environ)
    with socket.socket(socket.AF_UNIX) as claim:
        os.environ["ROS_DOMAIN_ID"] = str(_claim(claim))
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        for name in _REACHING_OUT:
            os.environ.pop(name, None)
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim(claim: socket.socket) -> int:
    """An abstract socket's name is a lock that needs no file and ends with its process."""
    for domain in _DOMAINS:
        try:
            claim.bind(f"\0carve_ros domain {domain}")
        except OSError:
            continue
        return domain
    raise CarveError("every ROS domain that the demo, tests and benchmarks may use is taken")
