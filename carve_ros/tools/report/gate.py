"""Words and markup for what the gate did or would have done: its rates and its episodes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from carve_ros.tools.report.document import table, text

_ACTIONS = {
    "brake": "emergency braking",
    "clear": "emergency escape",
    "slow_down": "slowing down, uncertified",
    "carry_on": "carrying on, uncertified",
    "stop": "stop",
    "ego_repair": "ego-only repair",
    "repair": "repair",
    "proceed": "no repair needed",
}
"""The gravest first."""
_TITLES = {
    "intervention": "Interventions, the worst first",
    "saved_stop": "The planner's stops that would have been saved, the longest first",
    "kept_stop": "The planner's stops that were lifted and would have stayed",
}
_ROWS_OPEN = 8


def gate_sentences(gate: Mapping[str, Any]) -> Iterator[str]:
    """A summary's `gate` for a terminal."""
    if not gate:
        return
    count = gate["interventions"]
    rates = f"{_rate(gate['per_km'])} per km, {_rate(gate['per_hour'])} per hour"
    actions = "; ".join(f"{n} {_ACTIONS.get(a, a)}" for a, n in _by_gravity(gate["actions"]))
    yield (
        f"{count} intervention{'s' * (count != 1)} in {_drive(gate)}: {rates}"
        + f" ({actions})" * bool(actions)
    )
    if gate["stops_lifted"] is not None:
        yield (
            f"{gate['stops_saved']} of the planner's {gate['stops_lifted']} stops for crossing or "
            "merging traffic would have been saved"
        )


def gate_tiles(gate: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The same as figure, caption and tone."""
    if not gate:
        return []
    count = gate["interventions"]
    tiles = [
        (f"{count:,}", f"intervention{'s' * (count != 1)} in {_drive(gate)}", ""),
        (_rate(gate["per_km"]), "per km", ""),
        (_rate(gate["per_hour"]), "per hour", ""),
    ]
    if gate["stops_lifted"] is not None:
        saved = f"{gate['stops_saved']:,} of {gate['stops_lifted']:,}"
        tiles.append((saved, "planner's stops for traffic saved", ""))
    return tiles


def episode_text(episode: Mapping[str, Any]) -> str:
    """What is done, at which speed."""
    speed, change = episode["speed_mps"], episode["change_mps"]
    first = episode["first_action"]
    escalates = bool(change) and _rank(first) > _rank(episode["action"])
    return (
        _ACTIONS.get(episode["action"], str(episode["action"]))
        + ("" if speed is None else f" at {speed:.1f} m/s")
        + f", {change:+.1f} m/s within a second" * bool(change)
        + f" (begins as {_ACTIONS.get(first, first)})" * escalates
    )


def gravity(episode: Mapping[str, Any]) -> tuple[float, ...]:
    """Sorts episodes of several bags as each bag's are, the worst last."""
    rank = -_rank(episode["action"]) if episode["change_mps"] else 0
    return rank, abs(episode["change_mps"]), episode["duration_s"]


def episode_section(episodes: Sequence[tuple[Mapping[str, Any], str, str]]) -> str:
    """Each comes with the address of its bag's page, if that is another, and the bag's name."""
    parts = []
    for kind, title in _TITLES.items():
        rows = [_row(*entry) for entry in episodes if entry[0]["kind"] == kind]
        heads = ("begins", "lasts", "what", "rule", "cause")
        if rows:
            parts.append(f'<h3>{title}</h3><div class="{kind}">{table(heads, rows[:_ROWS_OPEN])}')
            if rest := rows[_ROWS_OPEN:]:
                parts.append(f"<details><summary>{len(rest):,} more</summary>")
                parts.append(f"{table(heads, rest)}</details>")
            parts.append("</div>")
    return f'<section id="episodes"><h2>Episodes</h2>{"".join(parts)}</section>' * bool(parts)


def _row(episode: Mapping[str, Any], page: str, bag: str) -> tuple[str, ...]:
    when = f"{bag} {episode['time_s']:,.1f} s".lstrip()
    return (
        f'<a href="{page}#cycle={episode["cycle"]}">{text(when)}</a>',
        f"{episode['duration_s']:.1f} s",
        *map(text, (episode_text(episode), episode["rule"], episode["cause"])),
    )


def _rank(action: str) -> int:
    return list(_ACTIONS).index(action) if action in _ACTIONS else 0


def _by_gravity(actions: Mapping[str, int]) -> list[tuple[str, int]]:
    return sorted(actions.items(), key=lambda item: _rank(item[0]))


def _rate(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _drive(gate: Mapping[str, Any]) -> str:
    hours = gate["hours"]
    lasted = f"{hours * 60:.1f} min" if hours * 60 >= 1 else f"{hours * 3600:.1f} s"
    return f"{gate['distance_km']:,.2f} km and {f'{hours:,.1f} h' if hours >= 1 else lasted}"
