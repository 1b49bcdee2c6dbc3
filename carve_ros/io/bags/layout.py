"""Finds bags in folders, and a bag's storage files."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

import yaml

from carve_ros.errors import BagError

_STORAGE = re.compile(r"(?P<stem>.*?)(?:_(?P<part>\d+))?\.(?:mcap|db3)(?:\.zstd?)?", re.IGNORECASE)
_METADATA = "metadata.yaml"


def find_bags(paths: Iterable[str | Path]) -> list[Path]:
    """The bags at or below each path, each once. A path with none stays, to fail when read."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        for bag in (list(_bags_below(path)) if path.is_dir() else []) or [path]:
            found.setdefault(bag.resolve(), bag)
    return list(found.values())


def storage_files(path: Path) -> tuple[list[Path], list[str]]:
    """A bag's files in recorded order, and a sentence for each that should be there and is not.

    The files on disk decide. metadata.yaml is often absent or stale, and serves only to miss one.
    """
    if path.name == _METADATA and path.is_file():
        path = path.parent
    if path.is_file():
        return [path], []
    if not path.is_dir():
        raise BagError(f"{path}: no such file or folder")
    files = _storage_in(path)
    if not files:
        raise BagError(f"{path}: not a bag: it holds no .mcap or .db3 file")
    listed, present = _listed(path), {_plain_name(file.name) for file in files}
    absent = [name for name in listed if _plain_name(name) not in present]
    damage = [
        f"{name} is missing" for name in (absent if len(listed) > len(files) else _gaps(files))
    ]
    if not listed and (path / _METADATA).exists():
        damage.append(f"{_METADATA} cannot be read, so a missing file could go unnoticed")
    return files, damage


def _bags_below(root: Path) -> Iterator[Path]:
    seen: set[Path] = set()
    closed: list[OSError] = []
    for name, folders, others in os.walk(root, onerror=closed.append, followlinks=True):
        folder = Path(name)
        if folder.resolve() in seen:
            folders.clear()
            continue
        seen.add(folder.resolve())
        folders[:] = sorted(child for child in folders if not child.startswith("."))
        files = _storage_in(folder)
        parts = [_part(file) for file in files]
        one_recording = len({stem for stem, _ in parts}) == 1 and min(n for _, n in parts) >= 0
        emptied = _METADATA in others and not files and not folders
        if _listed(folder) or one_recording or emptied:
            yield folder
        else:
            yield from files
    yield from (Path(error.filename) for error in closed)  # They may hold bags, so they must fail.


def _storage_in(folder: Path) -> list[Path]:
    try:
        names = {file.name for file in folder.iterdir() if not file.is_dir()}
    except OSError as error:
        raise BagError(f"{folder}: {error.strerror}") from error
    files = [
        folder / name
        for name in names
        if _STORAGE.fullmatch(name)
        and not name.startswith("._")
        # A recorder killed while compressing leaves both, and the plain one is whole.
        and (name == _plain_name(name) or _plain_name(name) not in names)
    ]
    return sorted(files, key=lambda file: (_part(file), file.name))


def _plain_name(name: str) -> str:
    return re.sub(r"\.zstd?$", "", name, flags=re.IGNORECASE)


def _part(file: Path) -> tuple[str, int]:
    match = _STORAGE.fullmatch(file.name)
    return (match["stem"], int(match["part"] or -1)) if match else (file.name, -1)


def _gaps(files: list[Path]) -> list[str]:
    parts = [_part(file) for file in files]
    return [
        f"the part after {file.name}"
        for file, (stem, number), following in zip(files, parts, parts[1:], strict=False)
        if number >= 0 and following[0] == stem and following[1] > number + 1
    ]


def _listed(folder: Path) -> list[str]:
    try:
        data = (folder / _METADATA).read_bytes()
        wide = data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        content = yaml.safe_load(data if wide else data.decode(errors="replace"))
        paths = content["rosbag2_bagfile_information"]["relative_file_paths"]
        return [PureWindowsPath(path).name for path in paths]
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        return []
