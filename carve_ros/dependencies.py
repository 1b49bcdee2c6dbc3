"""Says how to get a library that is missing or too old, as after a plain `colcon build`."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from carve_ros.errors import CarveError

_ROS_MODULES = ("rclpy", "rcl_interfaces", "carve_ros.msg")


@contextmanager
def explaining_imports() -> Iterator[None]:
    """Turn a library that cannot be imported in the block into a CarveError."""
    try:
        import pydantic

        if pydantic.VERSION.startswith("1."):
            raise CarveError(
                f"pydantic 2 is needed, and this Python has {pydantic.VERSION}; "
                'get it with `pip install "pydantic>=2"` (see docs/install.md)'
            )
        yield
    except ModuleNotFoundError as error:
        name = error.name or ""
        if name.startswith(_ROS_MODULES):
            raise CarveError(
                f"this needs ROS 2, and {name} cannot be imported; "
                "source the workspace that carve_ros was built in, or start it with ./run"
            ) from error
        if name.startswith("carve_ros"):
            raise
        raise _missing(name) from error


def require(library: str) -> None:
    """Raise a CarveError if a library is not installed, without importing it."""
    if find_spec(library) is None:
        raise _missing(library)


def _missing(library: str) -> CarveError:
    remedy = "`pip install` carve_ros's source folder to get them all"
    if library == "lanelet2":
        remedy = (
            "on x86-64 `pip install lanelet2`; elsewhere "
            "`apt install ros-$ROS_DISTRO-lanelet2-python` and source ROS"
        )
    return CarveError(f"the Python library {library} is missing; {remedy} (see docs/install.md)")
