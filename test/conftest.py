"""Settings for the whole test run."""

import pytest

from carve_ros.nodes.loopback import private_domain


@pytest.fixture(scope="session", autouse=True)
def _dds_stays_on_this_machine():
    with private_domain():
        yield
