"""The report on one bag: every cycle on the timeline, and a bounded choice of their scenes."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from carve_ros.model.lane_map import LaneMap
from carve_ros.tools.report.about import about
from carve_ros.tools.report.choice import EVEN_SCENES, SCENES_PER_KIND, Choice
from carve_ros.tools.report.document import asset, document, text, tiles
from carve_ros.tools.report.gate import episode_section, gate_tiles
from carve_ros.tools.report.scenes import Drawing, Scenes
from carve_ros.tools.report.style import ADVICE, CATEGORIES, VERDICTS

_CODES = {name: code for code, name in enumerate(CATEGORIES)}
_ADVICE_CODES = {name: code for code, name in enumerate(ADVICE)}
_ALWAYS_COUNTED = 5
_EXACT_IN_A_PAGE = 2**53


class Cycle(NamedTuple):
    """What the page shows of a cycle. Texts are empty for what there is not."""

    time_s: float
    stamp_ns: int = 0
    run: str = ""
    sequence: int = 0
    setup: int = -1
    recorded: str = ""
    """The category, as is `exact`"""
    exact: str = ""
    advice: str = ""
    speed_mps: float | None = None
    intervenes: bool = False
    latency_ms: float = 0.0
    cost_gap: float = 0.0
    kinds: Sequence[str] = ()
    """Of its findings"""
    drawing: Drawing | None = None


class AuditPage:
    """`kinds` explains each kind of finding, the gravest first."""

    def __init__(self, kinds: Mapping[Any, str], listed_per_kind: int) -> None:
        self._kinds, self._listed_per_kind = kinds, listed_per_kind
        self._ranks = {kind: rank for rank, kind in enumerate(kinds)}
        self._columns: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._runs: dict[str, int] = {}
        self._first = (math.inf, 0)
        self.begin(0, [])

    def begin(self, total: int, maps: Iterable[LaneMap]) -> None:
        """There will be `total` cycles, on these maps."""
        self.choice, self._scenes = Choice(total), Scenes(maps)

    def add(self, cycle: Cycle) -> None:
        """Put the next cycle on the timeline, and keep its scene if there is room."""
        index = len(self._columns["time_s"])
        rank = min((self._ranks[kind] for kind in cycle.kinds), default=-1)
        values = {
            "time_s": cycle.time_s,
            "sec": cycle.stamp_ns // 10**9,
            "nanosec": cycle.stamp_ns % 10**9,
            "run": self._runs.setdefault(cycle.run, len(self._runs)),
            "sequence": min(cycle.sequence, _EXACT_IN_A_PAGE),
            "setup": cycle.setup,
            "category": _CODES.get(cycle.recorded, -1),
            "exact": _CODES.get(cycle.exact, -1),
            "advice": _ADVICE_CODES.get(cycle.advice, -1),
            "speed": -1 if cycle.speed_mps is None else round(cycle.speed_mps, 1),
            "intervenes": cycle.intervenes,
            "latency_ms": cycle.latency_ms,
            "gap": cycle.cost_gap,
            "finding": rank,
        }
        for name, value in values.items():
            self._columns[name].append(round(value, 3))
        if self.choice.wants(index, cycle.recorded or cycle.exact, cycle.kinds) and cycle.drawing:
            self._scenes.add(index, cycle.drawing)
            self._first = min(self._first, (_interest(cycle.drawing, rank), index))

    def add_episodes(self, episodes: Sequence[tuple[str, int, Drawing | None]]) -> None:
        """The kind, cycle and scene of each, the worst first."""
        seen: Counter[str] = Counter()
        for kind, cycle, drawing in episodes:
            seen[kind] += 1
            if drawing and seen[kind] <= SCENES_PER_KIND:
                self._scenes.add(cycle, drawing)

    def render(self, summary: Mapping[str, Any]) -> str:
        """The page, given the audit's summary as plain data."""
        cycles = {name: list(map(_short, column)) for name, column in self._columns.items()}
        fields = ("kind", "cycle", "time_s", "explanation")
        replayed = not summary["certificates"]
        on_episode = replayed and summary["episodes"] and summary["verdict"] == "passed"
        data = self._scenes.data() | {
            "cycles": {"time_s": []} | cycles,
            "runs": list(self._runs),
            "first": summary["episodes"][0]["cycle"] if on_episode else self._first[1],
            "budget_ms": summary["latency_ms"].get("budget"),
            "kinds": self._kinds,
            "findings": [{name: each[name] for name in fields} for each in summary["findings"]],
        }
        episodes = episode_section([(episode, "", "") for episode in summary["episodes"]])
        body = [
            self._header(summary),
            episodes if replayed else "",
            asset("timeline.html") if summary["cycles"] else "",
            asset("cycle.html"),
            asset("findings.html") if summary["findings"] else "",
            "" if replayed else episodes,
            about(summary, self._notes(summary)),
        ]
        return document(f"{VERDICTS[summary['verdict']]}: {summary['bag']}", "\n".join(body), data)

    def _header(self, summary: Mapping[str, Any]) -> str:
        latency, gap = summary["latency_ms"], summary["cost_gap"]
        figures = [(f"{summary['checked']:,}", f"of {summary['cycles']:,} cycles checked", "")]
        for kind, count in summary["counts"].items():
            if count or (summary["certificates"] and self._ranks[kind] < _ALWAYS_COUNTED):
                tone = "" if not count else "odd" if self._ranks[kind] else "bad"
                figures.append((f"{count:,}", kind.replace("_", " "), tone))
        if latency:
            label = f"latency p50 / p99, budget {latency['budget']:g} ms"
            figures.append((f"{latency['p50']:.1f} / {latency['p99']:.1f} ms", label, ""))
        if gap.get("exact"):
            excess = gap["recorded"] / gap["exact"] - 1
            figures.append((f"{excess:+.1%}", f"cost over exact, {gap['repairs']:,} repairs", ""))
        gate, reason = gate_tiles(summary["gate"]), summary["explanation"]
        rows = tiles(figures) + tiles(gate) if summary["certificates"] else tiles(gate + figures)
        return f"""<header class="{summary["verdict"]}">
<h1 id="verdict">{VERDICTS[summary["verdict"]]}</h1>
<p class="reason">{text(reason[:1].upper() + reason[1:])}.</p>
<p class="soft">{text(summary["bag"])}, {summary["duration_s"]:,.1f} s</p>
{rows}
</header>"""

    def _notes(self, summary: Mapping[str, Any]) -> list[str]:
        notes, kept = list(summary["notes"]), len(self._scenes.texts)
        if summary["gate"] and not summary["certificates"]:
            notes.append(
                "The replay is open loop: the ego and the traffic move as recorded, whatever the "
                "gate would have done."
            )
        if kept < summary["cycles"]:
            notes.append(
                f"The timeline has every cycle. The page holds the scenes of {kept:,}: "
                f"{SCENES_PER_KIND} of each kind of finding and episode, the first "
                f"{SCENES_PER_KIND} changes of category, and up to {EVEN_SCENES} evenly spread."
            )
        if max(summary["counts"].values()) > self._listed_per_kind:
            notes.append(f"The first {self._listed_per_kind:,} findings of each kind are listed.")
        return notes


def _interest(drawing: Drawing, rank: int) -> int:
    """The page opens on the lowest: the gravest finding, else the most telling scene."""
    if not drawing.box:
        return 0 if rank == 0 else 200
    return rank if rank >= 0 else 100 + drawing.plainness


def _short(value: float) -> float:
    return int(value) if value.is_integer() else value
