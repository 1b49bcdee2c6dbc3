"""Certified repair of vetoed driving maneuvers.

The names in `__all__` and the messages in `carve_ros.msg` are the whole Python interface.
Everything else in the package may change from one release to the next.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from carve_ros.core.certify import certify
    from carve_ros.errors import CarveError
    from carve_ros.io.files.certificate import certificate_to_json, load_certificate
    from carve_ros.io.files.config import load_config
    from carve_ros.io.files.scene import load_scene, save_scene, scene_from_dict
    from carve_ros.io.maps.load import load_map
    from carve_ros.model.certificate import Certificate
    from carve_ros.model.config import Config
    from carve_ros.model.decision import Decision
    from carve_ros.model.scene import Agent, Agents, Ego, Scene
    from carve_ros.runtime.cycle import Cycle
    from carve_ros.verifier.verify import verify

# The generated carve_ros.msg lives in the build's install tree, not beside these sources.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
__all__ = [
    "Agent",
    "Agents",
    "CarveError",
    "Certificate",
    "Config",
    "Cycle",
    "Decision",
    "Ego",
    "Scene",
    "certificate_to_json",
    "certify",
    "load_certificate",
    "load_config",
    "load_map",
    "load_scene",
    "save_scene",
    "scene_from_dict",
    "verify",
]

# Imported on first use, so that a node which only wants the messages needs none of the rest.
_HOMES = {
    "errors": ("CarveError",),
    "io.files.certificate": ("certificate_to_json", "load_certificate"),
    "io.files.config": ("load_config",),
    "io.files.scene": ("load_scene", "save_scene", "scene_from_dict"),
    "io.maps.load": ("load_map",),
    "model.certificate": ("Certificate",),
    "model.config": ("Config",),
    "model.decision": ("Decision",),
    "runtime.cycle": ("Cycle",),
    "model.scene": ("Agent", "Agents", "Ego", "Scene"),
    "core.certify": ("certify",),
    "verifier.verify": ("verify",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
