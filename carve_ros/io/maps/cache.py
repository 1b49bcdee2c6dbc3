"""Keeps packed map indexes on disk, each under a hash of all that it was made from."""

import hashlib
import os
import uuid
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from carve_ros.io.maps.projector import Projector

MAX_CACHE_BYTES = 10**9
_PACKAGE = Path(__file__).absolute().parents[2]
_SOURCES = ("io/maps/*.py", "io/text/decode.py", "model/*.py")
_LIBRARIES = ("lanelet2", "numpy", "pyproj", "shapely")
_SUFFIX = ".carve-index"
_SEAL_BYTES = 32


def cache_root() -> Path:
    """The folder of the kernels' machine code, as `jit` chooses it."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "carve_ros")


def index_folder() -> Path:
    """The folder of the indexes."""
    return Path(os.environ.get("CARVE_MAP_CACHE_DIR") or cache_root() / "maps")


def index_key(content: bytes, projector: Projector | None) -> str:
    """Changes with the map, its projector, the code that indexes it and that code's libraries."""
    made_from = (hashlib.sha256(content).hexdigest(), projector, _code_version())
    return hashlib.sha256(repr(made_from).encode()).hexdigest()


def read_index(key: str) -> bytes | None:
    """What was stored under a key. None if nothing was, or if it is not as it was written."""
    path = index_folder() / (key + _SUFFIX)
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    seal, packed = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
    if seal != _seal(key, packed):
        return None
    with suppress(OSError):
        os.utime(path)  # Those used last are removed last.
    return packed


def write_index(key: str, packed: bytes) -> None:
    """Store an index whole or not at all. Raises OSError."""
    folder = index_folder()
    folder.mkdir(parents=True, exist_ok=True)
    path, draft = folder / (key + _SUFFIX), folder / f"draft-{uuid.uuid4().hex}{_SUFFIX}"
    try:
        draft.write_bytes(_seal(key, packed) + packed)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # Another process may be tidying too.
        _make_room(path)


def _seal(key: str, packed: bytes) -> bytes:
    return hashlib.sha256(key.encode() + packed).digest()


def _make_room(newest: Path) -> None:
    files = {path: path.stat() for path in newest.parent.glob("*" + _SUFFIX)}
    excess = sum(status.st_size for status in files.values()) - MAX_CACHE_BYTES
    for path in sorted(files.keys() - {newest}, key=lambda path: files[path].st_mtime_ns):
        if excess <= 0:
            break
        path.unlink()
        excess -= files[path].st_size


@cache
def _code_version() -> tuple[str, ...]:
    sources = (path for pattern in _SOURCES for path in sorted(_PACKAGE.glob(pattern)))
    code = hashlib.sha256(b"\0".join(map(Path.read_bytes, sources))).hexdigest()
    return code, *map(_library_version, _LIBRARIES)


def _library_version(name: str) -> str:
    """The names and sizes of its top files: lanelet2 from ROS states no version, and importing
    any of them would cost more than reading the index.
    """
    spec = find_spec(name)
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder is None:
        return ""
    files = sorted(path for path in folder.iterdir() if path.suffix in (".py", ".so"))
    records = sorted(path.name for path in folder.parent.glob(f"{name}-*-info"))
    return repr([*records, *((path.name, path.stat().st_size) for path in files)])
