"""The report on one bag: every cycle on the timeline, and a bounded choice of their scenes."""

import math
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.tools.report.document import asset, bullets, document, table
from carve_ros.tools.report.scenes import Scenes
from carve_ros.tools.report.style import CATEGORIES, VERDICTS

EVEN_SCENES = 400
CHANGE_SCENES = 200
SCENES_PER_KIND = 200
_CODES = {name: code for code, name in enumerate(CATEGORIES)}
_ALWAYS_COUNTED = 5


class Cycle(NamedTuple):
    """What the page shows of a cycle. `kinds` are those of its findings."""

    time_s: float
    candidate: str
    recorded: Certificate | None
    exact: Certificate | None
    setting: tuple[Scene, Config] | None
    latency_ms: float
    cost_gap: float
    kinds: Sequence[str]


class AuditPage:
    """`kinds` explains each kind of finding, the gravest first."""

    def __init__(self, kinds: Mapping[Any, str], listed_per_kind: int) -> None:
        self._kinds, self._listed_per_kind = kinds, listed_per_kind
        self._ranks = {kind: rank for rank, kind in enumerate(kinds)}
        self._numbers = {name: array("d") for name in ("time_s", "latency_ms", "gap")}
        self._codes = {name: array("b") for name in ("category", "exact", "finding")}
        self._scenes = Scenes()
        self._kept: Counter[str] = Counter()
        self._last_category = ""
        self._first = (math.inf, 0)

    def add(self, cycle: Cycle, total: int) -> None:
        """Put the next of `total` cycles on the timeline, and keep its scene if there is room."""
        index = len(self._codes["finding"])
        numbers = (cycle.time_s, cycle.latency_ms, cycle.cost_gap)
        for column, value in zip(self._numbers.values(), numbers, strict=True):
            column.append(round(value, 3) if math.isfinite(value) else 0.0)
        rank = min((self._ranks[kind] for kind in cycle.kinds), default=-1)
        codes = [_CODES.get(c.category, -1) if c else -1 for c in (cycle.recorded, cycle.exact)]
        for coded, code in zip(self._codes.values(), (*codes, rank), strict=True):
            coded.append(code)

        shown = cycle.recorded or cycle.exact
        if self._has_room(cycle, shown.category if shown else "", index, total):
            remarks = list(_remarks(cycle))
            try:
                self._scenes.add(index, shown, cycle.setting, cycle.exact, remarks)
            except (ValueError, ArithmeticError) as error:  # A certificate can hold any nonsense.
                remarks.append(f"The scene cannot be drawn: {error}")
                self._scenes.add(index, shown, None, None, remarks)
            self._first = min(self._first, (self._interest(cycle, shown, rank), index))

    def render(self, summary: Mapping[str, Any]) -> str:
        """The page, given the audit's summary as plain data."""
        cycles = {name: list(column) for name, column in (self._numbers | self._codes).items()}
        fields = ("kind", "cycle", "time_s", "explanation")
        data = self._scenes.data() | {
            "cycles": cycles,
            "first": self._first[1],
            "budget_ms": summary["latency_ms"].get("budget"),
            "kinds": self._kinds,
            "findings": [{name: each[name] for name in fields} for each in summary["findings"]],
        }
        body = [
            self._header(summary),
            asset("timeline.html") if summary["cycles"] else "",
            asset("cycle.html"),
            asset("findings.html") if summary["findings"] else "",
            self._about(summary),
        ]
        return document(f"{VERDICTS[summary['verdict']]}: {summary['bag']}", "\n".join(body), data)

    def _has_room(self, cycle: Cycle, category: str, index: int, total: int) -> bool:
        changed, self._last_category = category != self._last_category, category
        self._kept.update({*cycle.kinds, *(["change"] * changed)})
        return (
            index % math.ceil(total / EVEN_SCENES) == 0
            or (changed and self._kept["change"] <= CHANGE_SCENES)
            or any(self._kept[kind] <= SCENES_PER_KIND for kind in cycle.kinds)
        )

    def _interest(self, cycle: Cycle, shown: Certificate | None, rank: int) -> int:
        """The page opens on the lowest: the gravest finding, else a request, else a veto."""
        if cycle.setting is None or shown is None:
            return 0 if rank == 0 else 200
        if rank >= 0:
            return rank
        return 100 + (not shown.requests) + (not shown.guarded) + 2 * (not shown.binding_rule)

    def _header(self, summary: Mapping[str, Any]) -> str:
        latency, gap = summary["latency_ms"], summary["cost_gap"]
        tiles = [(f"{summary['checked']:,}", f"of {summary['cycles']:,} cycles checked", "")]
        for kind, count in summary["counts"].items():
            if count or (summary["certificates"] and self._ranks[kind] < _ALWAYS_COUNTED):
                tone = "" if not count else "odd" if self._ranks[kind] else "bad"
                tiles.append((f"{count:,}", kind.replace("_", " "), tone))
        if latency:
            label = f"latency p50 / p99, budget {latency['budget']:g} ms"
            tiles.append((f"{latency['p50']:.1f} / {latency['p99']:.1f} ms", label, ""))
        if gap.get("exact"):
            excess = gap["recorded"] / gap["exact"] - 1
            tiles.append((f"{excess:+.1%}", f"cost over exact, {gap['repairs']:,} repairs", ""))
        cells = (
            f'<div class="{tone}"><b>{n}</b><span>{text}</span></div>' for n, text, tone in tiles
        )
        reason = summary["explanation"]
        return f"""<header class="{summary["verdict"]}">
<h1 id="verdict">{VERDICTS[summary["verdict"]]}</h1>
<p class="reason">{escape(reason[:1].upper() + reason[1:])}.</p>
<p class="soft">{escape(summary["bag"])}, {summary["duration_s"]:,.1f} s</p>
<div class="tiles">{"".join(cells)}</div>
</header>"""

    def _about(self, summary: Mapping[str, Any]) -> str:
        notes, kept = list(summary["notes"]), len(self._scenes.texts)
        if kept < summary["cycles"]:
            notes.append(
                f"The timeline has every cycle. The page holds the scenes of {kept:,}: the first "
                f"{SCENES_PER_KIND} findings of each kind, the first {CHANGE_SCENES} changes of "
                f"category, and up to {EVEN_SCENES} cycles evenly spread."
            )
        if max(summary["counts"].values()) > self._listed_per_kind:
            notes.append(f"The first {self._listed_per_kind:,} findings of each kind are listed.")
        topics = sorted(summary["topics"], key=lambda topic: not topic["messages"])
        rows = [(topic["name"], topic["type"], f"{topic['messages']:,}") for topic in topics]
        return f"""<section id="about"><h2>About this audit</h2>{bullets(notes)}
<details{" open" * (summary["verdict"] == "unchecked")}><summary>{len(rows)} topics</summary>
{table(("topic", "type", "messages"), [[escape(cell) for cell in row] for row in rows])}
</details></section>"""


def _remarks(cycle: Cycle) -> Iterator[str]:
    recorded, exact = cycle.recorded, cycle.exact
    if cycle.candidate:
        yield f"Candidate: {cycle.candidate}"
    if recorded and exact:
        same = (recorded.category, recorded.cost.total) == (exact.category, exact.cost.total)
        opinion = "agrees." if same else f"says {exact.category}: {exact.explanation}"
        yield f"Issued in {cycle.latency_ms:.2f} ms. The exact solver {opinion}"
    elif exact:
        yield "No certificate is recorded: this is what the exact solver would have said."
