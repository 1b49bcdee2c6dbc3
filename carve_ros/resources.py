"""Finds the message definitions and configuration files, however the package was installed."""

from pathlib import Path
from typing import Literal


def resource_dir(name: Literal["msg", "config"]) -> Path:
    """The folder of `*.msg` or of `*.yaml` files."""
    package = Path(__file__).absolute().parent
    installed = package / "share" / name  # pip and colcon both put a copy here.
    return installed if installed.is_dir() else package.parent / name
