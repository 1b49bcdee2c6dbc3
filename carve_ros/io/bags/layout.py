"""Finds bags in folders, and a bag's storage files."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PureWindowsPath

import yaml

from carve_ros.errors import BagError

_STORAGE = re.compile(r"(?P<stem>.*?)(?:_(?P<part>\d+))?\.(?:mcap|db3)(?:\.zstd?)?", re.IGNORECASE)
_RANGE = re.compile(r"(?P<stem>.*)_\{(?P<first>\d+)\.\.(?P<last>\d+)\}\.[\w.]+")
"""Names some consecutive files of a split recording, as a shell would: run_{2..5}.mcap"""
_METADATA = "metadata.yaml"


def find_bags(paths: Iterable[str | Path]) -> list[Path]:
    """The bags at or below each path, each once. A path with none stays, to fail when read.

    The files of one split recording are one bag.
    """
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        for bag in (list(_bags_below(path)) if path.is_dir() else []) or [path]:
            found.setdefault(bag.resolve(), bag)
    loose: dict[Path, list[Path]] = {}
    for bag in found.values():
        if _STORAGE.fullmatch(bag.name) and bag.is_file():
            loose.setdefault(bag.parent, []).append(bag)
    joined = {file: bag for files in loose.values() for file, bag in _joined(files, found)}
    bags = (joined.get(bag, bag) for bag in found.values())
    return list({bag.resolve(): bag for bag in bags}.values())


def storage_files(path: Path) -> tuple[list[Path], list[str]]:
    """A bag's files in recorded order, and a sentence for each that should be there and is not.

    The files on disk decide. metadata.yaml is often absent or stale, and serves only to miss one.
    """
    if path.name == _METADATA and path.is_file():
        path = path.parent
    if path.is_file():
        return [path], []
    if not path.is_dir():
        if files := _in_range(path):
            return files, [f"{name} is missing" for name in _gaps(files)]
        raise BagError(f"{path}: no such file or folder")
    files = _storage_in(path)
    if not files:
        raise BagError(f"{path}: not a bag: it holds no .mcap or .db3 file")
    listed, present = _listed(path), {_plain_name(file.name) for file in files}
    absent = [name for name in listed if _plain_name(name) not in present]
    renamed = len(absent) == len(listed) <= len(files)
    damage = [f"{name} is missing" for name in (absent if absent and not renamed else _gaps(files))]
    if not listed and (path / _METADATA).exists():
        damage.append(f"{_METADATA} cannot be read, so a missing file could go unnoticed")
    return files, damage


def listed_files(files: Sequence[Path]) -> set[Path]:
    """Those of a bag's files that the metadata.yaml beside them names."""
    names = set(map(_plain_name, _listed(files[0].parent))) if len(files) > 1 else set()
    return {file for file in files if _plain_name(file.name) in names}


def sibling_files(files: Sequence[Path]) -> list[Path]:
    """The other files of the split recording that these belong to, in recorded order."""
    stems = {stem for stem, number in map(_part, files) if number >= 0}
    try:
        beside = _storage_in(files[0].parent) if stems else []
    except BagError:
        return []
    return [file for file in beside if file not in files and _part(file)[0] in stems]


def _joined(files: list[Path], found: dict[Path, Path]) -> Iterator[tuple[Path, Path]]:
    """Each of one folder's files that is part of a larger bag, with that bag."""
    folder = files[0].parent
    if len(files) > 1 or folder.resolve() in found:
        present = _storage_in(folder)
        whole = folder.resolve() in found or set(present) <= set(files)
        if whole and _is_recording(folder, present):
            yield from ((file, folder) for file in files)
            return
    runs: list[list[Path]] = []
    for file in sorted(files, key=_part):
        stem, number = _part(file)
        if runs and number > 0 and _part(runs[-1][-1]) == (stem, number - 1):
            runs[-1].append(file)
        else:
            runs.append([file])
    for run in runs:
        (stem, first), last = _part(run[0]), _part(run[-1])[1]
        bag = folder / f"{stem}_{{{first}..{last}}}{run[0].suffix}"
        if len(run) > 1 and _in_range(bag) == run:
            yield from ((file, bag) for file in run)


def _in_range(path: Path) -> list[Path]:
    match = _RANGE.fullmatch(path.name)
    if match is None:
        return []
    low, high = ((match["stem"], int(match[end])) for end in ("first", "last"))
    return [file for file in _storage_in(path.parent) if low <= _part(file) <= high]


def _is_recording(folder: Path, files: list[Path]) -> bool:
    parts = [_part(file) for file in files]
    numbered = len({stem for stem, _ in parts}) == 1 and min(n for _, n in parts) >= 0
    return numbered or bool(_listed(folder))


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
        emptied = _METADATA in others and not files and not folders
        if _is_recording(folder, files) or emptied:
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
