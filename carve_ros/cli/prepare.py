"""`carve prepare`: compile the kernels and index maps now, so that no start has to."""

import argparse
import tempfile
from itertools import zip_longest

from carve_ros.core.certify import certify
from carve_ros.core.warm_up import warm_up_scenes
from carve_ros.errors import CarveError
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.io.maps.cache import cache_root, index_folder
from carve_ros.io.maps.load import store_map
from carve_ros.io.text.decode import naming
from carve_ros.io.wire.topics import INPUT_TYPES
from carve_ros.model.declared import (
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.nodes.pipeline.warm_up import warm_up
from carve_ros.verifier.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("maps", nargs="*", metavar="MAP", help="an .osm file, or a map folder")


def run(arguments: argparse.Namespace) -> int:
    """Unlike a start, this fails if its results cannot be kept."""
    root = cache_root()
    with naming(f"the kernels cannot be kept in {root}", CarveError):
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    for path in arguments.maps:
        lane_map = store_map(path)
        print(f"{path}: map {lane_map.digest} is indexed in {index_folder()}", flush=True)
        for warning in lane_map.warnings:
            print(f"  warning: {warning}", flush=True)
    _run_kernels()
    print(f"the kernels are compiled in {root}")
    return 0


def _run_kernels() -> None:
    inputs = list(
        zip_longest(INPUT_TYPES["candidate"], INPUT_TYPES["objects"], INPUT_TYPES["signals"])
    )
    for config in map(load_config, PROFILES):
        for types in inputs:
            names = zip(("candidate_type", "objects_type", "signals_type"), types, strict=True)
            chosen = {name: kind for name, kind in names if kind}
            outputs = {"autoware_trajectories": True, "velocity_limit": True}
            warm_up(config, Settings.model_validate(chosen | outputs), None)
        for scene in warm_up_scenes():
            verify(scene, certify(scene, config), config)
    certify(_coupled_lattice(), solver="exact")


def _coupled_lattice() -> DeclaredLattice:
    """Each agent gains on both margins, so that the exact solver has to branch."""
    gains = {"a": (0.7, 0.3), "b": (0.3, 0.7), "c": (0.6, 0.6), "d": (0.5, 0.4)}
    return DeclaredLattice(
        [DeclaredMargin("time_gap", -0.95)] * 2,
        [DeclaredAgent(name, "yielding", 10.0) for name in gains],
        [Operator(name, "yield", [Option(1.0, sum(gain), gain)]) for name, gain in gains.items()],
    )
