"""The last part of a bag's page: what the audit assumed, what was in force, and the topics."""

from collections.abc import Mapping, Sequence
from typing import Any

from carve_ros.tools.report.document import bullets, table, text


def about(summary: Mapping[str, Any], notes: Sequence[str]) -> str:
    """The map's warnings are listed whole with the map, so not among the notes."""
    notes = [note for note in notes if not note.startswith(("Map warning", "The map has"))]
    used = [topic for topic in summary["topics"] if topic["messages"]]
    rows = [(text(topic["name"]), text(topic["type"]), f"{topic['messages']:,}") for topic in used]
    empty = len(summary["topics"]) - len(used)
    title = f"{len(rows)} topics" + f", and {empty} with no message" * bool(empty)
    setups = (_setup(number, setup) for number, setup in enumerate(summary["setups"], 1))
    return f"""<section id="about"><h2>About this audit</h2>{bullets(notes)}{"".join(setups)}
<details{" open" * (not summary["checked"])}><summary>{title}</summary>
{table(("topic", "type", "messages"), rows)}
</details></section>"""


def _setup(number: int, setup: Mapping[str, Any]) -> str:
    values, lane_map = setup["config"] | setup["settings"], setup["map"]
    changed = ", ".join(f"{name} = {values[name]}" for name in setup["changed"])
    changed = f", except {changed}" if changed else ""
    lines = [f"Configuration {setup['config_digest']}: the defaults{changed}"]
    if lane_map is None:
        lines.append("No map")
    else:
        place = lane_map["path"] or "from the bag"
        lines.append(f"Map {lane_map['digest']}: {place}, projector {lane_map['projector']}")
        lines += [f"Map warning: {warning}" for warning in lane_map["warnings"]]
    rows = [(text(name), text(str(value))) for name, value in values.items()]
    listed = table(("name", "value"), rows)
    return f"""<div id="setup-{number}"><h3>Setup {number}</h3>{bullets(lines)}
<details><summary>All {len(rows)} values</summary>{listed}</details></div>"""
