"""Lays out the pip package: the offline tools, with no ROS. colcon uses CMakeLists.txt instead."""

from setuptools import __version__, find_namespace_packages, setup

if int(__version__.split(".")[0]) < 61:  # It would skip pyproject.toml and install UNKNOWN-0.0.0.
    raise SystemExit(
        f"pip is building with the system's setuptools {__version__}, as pip before 22.3 does. "
        "Run `pip install --upgrade pip` and try again."
    )

SHARED = {"carve_ros.share.msg": "msg", "carve_ros.share.config": "config"}

setup(
    packages=[*find_namespace_packages(include=["carve_ros", "carve_ros.*"]), *SHARED],
    package_dir=SHARED,
    package_data={"": ["*.msg", "*.yaml", "*.rviz"]},
    include_package_data=True,
)
