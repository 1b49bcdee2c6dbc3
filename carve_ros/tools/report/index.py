"""The report on many bags: one row for each, linked to its own page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from carve_ros.tools.report.document import document, table, text, tiles
from carve_ros.tools.report.gate import episode_section, gate_tiles, gravity
from carve_ros.tools.report.style import VERDICTS

_EPISODES_LISTED = 200


def index_page(
    verdict: str,
    explanation: str,
    bags: Sequence[tuple[Mapping[str, Any], str]],
    gate: Mapping[str, Any] | None = None,
) -> str:
    """`bags` holds each summary with the relative path of its page, if it has one."""
    order = ("failed", "unchecked", "passed")
    rows = [
        (
            _link(summary["bag"], page),
            f'<b class="tone {summary["verdict"]}">{summary["verdict"]}</b>',
            f"{summary['checked']:,} of {summary['cycles']:,}",
            ", ".join(f"{count:,} {kind}" for kind, count in summary["counts"].items() if count),
            text(summary["explanation"]) if summary["verdict"] == "unchecked" else "",
        )
        for summary, page in sorted(bags, key=lambda bag: order.index(bag[0]["verdict"]))
    ]
    body = f"""<header class="{verdict}"><h1 id="verdict">{VERDICTS[verdict]}</h1>
<p class="reason">{text(explanation)}.</p>{tiles(gate_tiles(gate or {}))}</header>
{episode_section(_worst_episodes(bags))}
<section id="bags">{table(("bag", "verdict", "cycles checked", "findings", ""), rows)}</section>"""
    return document(f"{VERDICTS[verdict]}: {len(bags)} bags", body)


def _worst_episodes(
    bags: Sequence[tuple[Mapping[str, Any], str]],
) -> list[tuple[Mapping[str, Any], str, str]]:
    by_kind: dict[str, list[tuple[Mapping[str, Any], str, str]]] = {}
    for summary, page in bags:
        for episode in summary["episodes"] if page else ():
            entry = (episode, _address(page), f"{Path(summary['bag']).name},")
            by_kind.setdefault(episode["kind"], []).append(entry)
    ranked = (sorted(some, key=lambda e: gravity(e[0]), reverse=True) for some in by_kind.values())
    return [entry for some in ranked for entry in some[:_EPISODES_LISTED]]


def _address(page: str) -> str:
    return f"./{quote(page, errors='surrogateescape')}"


def _link(name: str, page: str) -> str:
    return f'<a href="{_address(page)}">{text(name)}</a>' if page else text(name)
