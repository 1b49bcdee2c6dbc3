"""The report on many bags: one row for each, linked to its own page."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any
from urllib.parse import quote

from carve_ros.tools.report.document import document, table
from carve_ros.tools.report.style import VERDICTS


def index_page(
    verdict: str, explanation: str, bags: Sequence[tuple[Mapping[str, Any], str]]
) -> str:
    """`bags` holds each summary with the relative path of its page, if it has one."""
    order = ("failed", "unchecked", "passed")
    rows = [
        (
            _link(summary["bag"], page),
            f'<b class="tone {summary["verdict"]}">{summary["verdict"]}</b>',
            f"{summary['checked']:,} of {summary['cycles']:,}",
            ", ".join(f"{count:,} {kind}" for kind, count in summary["counts"].items() if count),
            escape(summary["explanation"]) if summary["verdict"] == "unchecked" else "",
        )
        for summary, page in sorted(bags, key=lambda bag: order.index(bag[0]["verdict"]))
    ]
    body = f"""<header class="{verdict}"><h1 id="verdict">{VERDICTS[verdict]}</h1>
<p class="reason">{escape(explanation)}.</p></header>
<section id="bags">{table(("bag", "verdict", "cycles checked", "findings", ""), rows)}</section>"""
    return document(f"{VERDICTS[verdict]}: {len(bags)} bags", body)


def _link(name: str, page: str) -> str:
    address = quote(page, errors="surrogateescape")
    return f'<a href="./{address}">{escape(name)}</a>' if page else escape(name)
