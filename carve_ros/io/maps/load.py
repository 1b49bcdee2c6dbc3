"""Loads a map in a child process, so that no map can crash the caller or leave it lanelet2."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field

from carve_ros.dependencies import require
from carve_ros.errors import MapError
from carve_ros.io.maps.cache import index_folder, index_key, read_index, write_index
from carve_ros.io.maps.divided import map_files, merged
from carve_ros.io.maps.packing import unpack
from carve_ros.io.maps.projector import PROJECTORS, Projector
from carve_ros.io.text.decode import StrPath, naming, read_bytes, read_text
from carve_ros.io.text.document import parse_document
from carve_ros.io.text.schema import Number, Schema, Text, suggestion, validated
from carve_ros.model.lane_map import LaneMap

PROJECTOR_FILE = "map_projector_info.yaml"
MAX_MAP_MB = 500
_AUTOWARE_MAP_FILE = "lanelet2_map.osm"
_TIME_LIMIT_S = 900
_CACHED_MAPS = 16
_cache: dict[str, LaneMap] = {}


class MapSource(NamedTuple):
    """All that a map is made from. It can travel in a bag."""

    content: bytes
    """Of the .osm file; for a divided map, of one file that loads as the same map"""
    projector_info: str = ""
    """The text of map_projector_info.yaml; empty if there is none"""


def load_map(path: StrPath) -> LaneMap:
    """Load an .osm file, an Autoware map folder or a divided map. Raises MapError."""
    return map_from_source(read_map_source(path), path)


def store_map(path: StrPath) -> LaneMap:
    """Load a map, and see to it that its index is in the cache on disk. Raises MapError."""
    source = read_map_source(path)
    with naming(path, MapError):
        projector = _projector_of(source)
        key = index_key(source.content, projector)
        if (packed := read_index(key)) is None:
            packed = _index_in_child(source.content, projector)
            with naming(f"its index cannot be kept in {index_folder()}"):
                write_index(key, packed)
    return _labelled(unpack(packed), path)


def read_map_source(path: StrPath) -> MapSource:
    """Read a map and its projector file. Saved as two files, they load with the same digest."""
    place = _map_place(path)
    if os.path.isdir(place):
        content, folders = _read_folder(place), [place, Path(os.path.abspath(place)).parent]
    else:
        content, folders = _read_file(place), [place.parent]
    info = next(filter(os.path.lexists, (folder / PROJECTOR_FILE for folder in folders)), None)
    if info is None:
        return MapSource(content)
    with naming(info, MapError):
        text = read_text(info, limit_mb=1)
        _projector(text)
    return MapSource(content, text)


def map_from_source(source: MapSource, path: StrPath = "") -> LaneMap:
    """Index a map, unless that has been done. `path` only labels it, and is not in the digest."""
    with naming(path or "the map", MapError):
        projector = _projector_of(source)
        key = index_key(source.content, projector)
        lane_map = _cache.pop(key, None) or _indexed(key, source.content, projector)
    _cache[key] = lane_map
    if len(_cache) > _CACHED_MAPS:
        del _cache[next(iter(_cache))]
    return _labelled(lane_map, path)


def _indexed(key: str, content: bytes, projector: Projector | None) -> LaneMap:
    if (packed := read_index(key)) is None:
        packed = _index_in_child(content, projector)
        with suppress(OSError):
            write_index(key, packed)
    return unpack(packed)


def _labelled(lane_map: LaneMap, path: StrPath) -> LaneMap:
    return replace(lane_map, path=str(_map_place(path).absolute()) if path else "")


def _map_place(path: StrPath) -> Path:
    """The file or the divided map's folder. Either may have Autoware's name."""
    inside = Path(path) / _AUTOWARE_MAP_FILE
    return inside if os.path.exists(inside) else Path(path)


def _read_file(file: Path) -> bytes:
    with naming(file, MapError):
        return read_bytes(file, MAX_MAP_MB)


def _read_folder(folder: Path) -> bytes:
    with naming(folder, MapError):
        if not (files := map_files(folder)):
            raise MapError("is a folder with no .osm file in it")
    return merged(files, MAX_MAP_MB) if files[1:] else _read_file(files[0])


class _Origin(Schema):
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    altitude: Number = 0.0


class _ProjectorFile(Schema):
    """The file is Autoware's, which may add keys."""

    model_config = ConfigDict(extra="ignore")
    projector_type: Text
    mgrs_grid: Text = ""
    map_origin: _Origin | None = None
    scale_factor: Annotated[Number, Field(gt=0)] | None = None


def _projector_of(source: MapSource) -> Projector | None:
    with naming(PROJECTOR_FILE):
        return _projector(source.projector_info) if source.projector_info else None


def _projector(text: str) -> Projector:
    file = validated(_ProjectorFile, parse_document(text))
    written = file.projector_type.strip().replace("_", "").lower()
    kind = next((name for name in PROJECTORS if name.lower() == written), None)
    if kind is None:
        hint = suggestion(file.projector_type, PROJECTORS)
        raise MapError(f"projector_type: {file.projector_type!r} is not known; {hint}")
    if kind == "Local":
        return Projector(kind)
    if kind == "MGRS":
        return Projector(kind, mgrs_grid=file.mgrs_grid.replace(" ", "").upper())
    if (origin := file.map_origin) is None:
        raise MapError(f"map_origin is missing, and {kind} needs it")
    projector = Projector(kind, (origin.latitude, origin.longitude, origin.altitude))
    if kind == "TransverseMercator" and file.scale_factor:
        return projector._replace(scale_factor=file.scale_factor)
    return projector


def _index_in_child(content: bytes, projector: Projector | None) -> bytes:
    require("lanelet2")
    # subprocess, not multiprocessing: a pool's daemonic worker may not use the latter.
    import_path = [str(Path(__file__).absolute().parents[3]), *map(os.path.abspath, sys.path)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(import_path), "LC_ALL": "C.UTF-8"}
    with tempfile.TemporaryDirectory(prefix="carve-map-") as name:
        Path(name, "map").write_bytes(content)
        try:
            child = subprocess.run(
                [sys.executable, "-m", "carve_ros.io.maps.worker", name, json.dumps(projector)],
                env=environment | {"TMPDIR": name},  # Cleared here, even after a crash.
                cwd=name,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIME_LIMIT_S,
            )
        except subprocess.TimeoutExpired:
            raise MapError(f"was not loaded after {_TIME_LIMIT_S} s") from None
        if child.returncode != 0:
            raise MapError(_failure(child))
        if Path(name, "fault").exists():
            raise MapError(Path(name, "fault").read_text(encoding="utf-8"))
        return Path(name, "index").read_bytes()


def _failure(child: "subprocess.CompletedProcess[bytes]") -> str:
    if child.returncode < 0:
        return f"the process that loads it with lanelet2 was ended by signal {-child.returncode}"
    last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return f"could not be loaded: {last_line}"
