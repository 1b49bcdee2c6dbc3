"""Assembles one self-contained HTML file, and writes files whole or not at all."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

from carve_ros import __version__
from carve_ros.errors import CarveError
from carve_ros.tools.report import style

_SCRIPTS = ("dom.js", "scene.js", "timeline.js", "main.js")
_CAVEAT = (
    "A certificate holds only under its stated assumptions, and for the objects that perception "
    "reported. This is not a safety-certified product."
)


def asset(name: str) -> str:
    """The text of one of the page's parts."""
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def compact_json(value: object) -> str:
    """Strict JSON with no spaces."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def bullets(lines: Iterable[str]) -> str:
    """A list of plain sentences as markup."""
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A table whose cells are markup already."""
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def document(title: str, body: str, data: Mapping[str, object] | None = None) -> str:
    """The page around `body`. Its policy lets it load nothing, and run only our own script."""
    script = "\n".join(map(asset, _SCRIPTS))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    scripts = ""
    if data is not None:
        looks = {
            "categories": style.CATEGORIES,
            "motions": {name: line._asdict() for name, line in style.MOTIONS.items()},
            "areas": {name: area._asdict() for name, area in style.AREAS.items()},
        }
        content = compact_json({**data, "style": looks}).replace("<", "\\u003c")
        scripts = (
            f'<script type="application/json" id="data">{content}</script>\n'
            f"<script>{script}</script>"
        )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{asset("page.css")}</style>
</head>
<body>
{body}
<footer>carve_ros {__version__}. {_CAVEAT}</footer>
{scripts}
</body>
</html>
"""


def check_writable(path: str | Path) -> None:
    """Fail now, not after the work, if `write_text` could not write there."""
    target = Path(path)
    folder = next(parent for parent in (*target.absolute().parents, Path("/")) if parent.exists())
    if target.is_dir():
        raise CarveError(f"cannot write {path}: it is a folder")
    if not folder.is_dir() or not os.access(target if target.exists() else folder, os.W_OK):
        raise CarveError(f"cannot write {path}: {folder} is not a writable folder")


def write_text(path: str | Path, text: str) -> None:
    """Replace the file in one step, so that an interruption leaves no half of it."""
    target = Path(path)
    content = text.encode(errors="backslashreplace")
    try:
        if target.is_symlink() or (target.exists() and not target.is_file()):
            target.write_bytes(content)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
        try:
            partial.write_bytes(content)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise CarveError(f"cannot write {path}: {error.strerror}") from error
