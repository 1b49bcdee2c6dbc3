"""Certified repair of vetoed driving maneuvers."""

from pkgutil import extend_path

# The generated carve_ros.msg lives in the build's install tree, not beside these sources.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
