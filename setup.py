"""Lays out the pip package: the offline tools, with no ROS. colcon uses CMakeLists.txt instead."""

from setuptools import find_packages, setup

SHARED = {"carve_ros.share.msg": "msg", "carve_ros.share.config": "config"}

setup(
    packages=[*find_packages(include=["carve_ros", "carve_ros.*"]), *SHARED],
    package_dir=SHARED,
    package_data={"": ["*.msg", "*.yaml", "*.rviz"]},
    include_package_data=True,
)
