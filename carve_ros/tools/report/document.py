"""Assembles one self-contained HTML file."""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from carve_ros import __version__
from carve_ros.io.text.printable import printable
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


def text(plain: str) -> str:
    """Any text as markup that shows just that text."""
    return escape(printable(plain))


def bullets(lines: Iterable[str]) -> str:
    """A list of plain sentences as markup."""
    return f"<ul>{''.join(f'<li>{text(line)}</li>' for line in lines)}</ul>"


def tiles(figures: Sequence[tuple[str, str, str]]) -> str:
    """A row of figures, each with its caption and its tone."""
    cells = (
        f'<div class="{tone}"><b>{n}</b><span>{words}</span></div>' for n, words, tone in figures
    )
    return f'<div class="tiles">{"".join(cells)}</div>' if figures else ""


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
            "advice": style.ADVICE,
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
<title>{text(title)}</title>
<style>{asset("page.css")}</style>
</head>
<body>
{body}
<footer>carve_ros {__version__}. {_CAVEAT}</footer>
{scripts}
</body>
</html>
"""
