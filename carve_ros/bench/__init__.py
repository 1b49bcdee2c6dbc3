"""The released name of `carve_ros.tools.bench`, for `python -m`."""
