"""Describes a bag that has been read, for programs and for people."""

from collections.abc import Mapping, Sequence
from typing import Any

from carve_ros.io.bags.reader import Bag
from carve_ros.io.text.columns import aligned
from carve_ros.io.text.printable import printable


def describe(bag: Bag) -> dict[str, Any]:
    """The content of `carve bag --json`."""
    topics = sorted(bag.counts.items(), key=lambda item: (item[0].name, item[0].type))
    return {
        "bag": str(bag.path),
        "files": [file.name for file in bag.files],
        "messages": sum(bag.counts.values()),
        "start_ns": bag.start_ns,
        "duration_s": ((bag.end_ns or 0) - (bag.start_ns or 0)) / 1e9,
        "topics": [{"name": t.name, "type": t.type, "messages": count} for t, count in topics],
        "damage": list(bag.damage),
        "notes": list(bag.notes),
    }


def topic_lines(topics: Sequence[Mapping[str, Any]]) -> list[str]:
    """A table of topics, those with messages first."""
    used = [topic for topic in topics if topic["messages"]]
    unused = [topic for topic in topics if not topic["messages"]]
    rows = ((t["messages"], printable(t["name"]), printable(t["type"])) for t in used + unused)
    return aligned(rows, "  ", align=["right"]).splitlines()
