"""Settings for the whole test run."""

import os
from pathlib import Path
from types import ModuleType

import pytest

from carve_ros.nodes.loopback import private_domain

# Where ./run keeps the kernels, and not in the user's own cache.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".env" / "numba"))


@pytest.fixture(scope="session", autouse=True)
def _kept_apart(tmp_path_factory):
    """Each process that runs tests has its own DDS domain on this machine, and its own caches."""
    with private_domain():
        os.environ["CARVE_MAP_CACHE_DIR"] = str(tmp_path_factory.mktemp("indexes"))
        os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
        yield


def pytest_itemcollected(item):
    used = (value.__name__ for value in vars(item.module).values() if isinstance(value, ModuleType))
    if any(name.startswith(("support.live", "rclpy")) for name in used):
        item.add_marker("live")
