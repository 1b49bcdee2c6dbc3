"""Joins the files of a divided map into the content of one .osm file."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.parsers import expat

from carve_ros.errors import MapError
from carve_ros.io.text.decode import MEGABYTE, naming, read_text

_ROOT_TAG = re.compile(
    r"""(?:\s|<\?(?:(?!\?>).)*\?>|<!--(?:(?!-->).)*-->|<!DOCTYPE[^>\[]*>)*"""
    r"""<osm(?=[\s/>])(?:"[^"]*"|'[^']*'|[^>"'])*>""",
    re.DOTALL,
)


def map_files(folder: Path) -> list[Path]:
    """The .osm files directly in a folder, by name. Hidden ones are editors' and copiers' own."""
    named = (path for path in folder.iterdir() if path.suffix.lower() == ".osm")
    files = [path for path in named if not path.is_dir() and not path.name.startswith(".")]
    return sorted(files, key=lambda path: path.name)


def merged(files: Sequence[Path], limit_mb: int) -> bytes:
    """The files' elements under one root. One that several files hold is repeated.

    A divided map's digest is taken over these bytes and is stored in bags: they must not change.
    """
    bodies, size = [], 0
    for file in files:
        with naming(file, MapError):
            bodies.append(_body(read_text(file, limit_mb).lstrip()).encode())
        if (size := size + len(bodies[-1])) > limit_mb * MEGABYTE:
            raise MapError(f"{file.parent}: its files are larger than the limit of {limit_mb} MB")
    return b"\n".join([b'<?xml version="1.0" encoding="UTF-8"?>\n<osm>', *bodies, b"</osm>\n"])


def _body(text: str) -> str:
    """What lies within the root. The text is checked here, where a fault still has its line."""
    if not text:
        raise MapError("is empty")
    if not (root := _ROOT_TAG.match(text)):
        raise MapError("is not a Lanelet2 map in OSM XML: it does not begin with <osm>")
    try:
        expat.ParserCreate().Parse(text, True)
    except expat.ExpatError as error:
        raise MapError(f"is not a Lanelet2 map in OSM XML: {error}") from None
    return "" if root[0].endswith("/>") else text[root.end() : text.rfind("</osm")].strip()
