"""Colours and labels, shared by the page and the picture."""

from typing import NamedTuple


class Line(NamedTuple):
    """How a motion is drawn. Width and dashes are in pixels."""

    label: str
    colour: str
    width: float
    dashes: tuple[float, ...] = ()


class Area(NamedTuple):
    """How a footprint or a zone is drawn."""

    label: str
    colour: str
    opacity: float = 1.0
    edge: str = "none"


VERDICTS = {"passed": "Audit passed", "failed": "Audit failed", "unchecked": "Not checked"}

CATEGORIES = {
    "satisfied": "#b5dcbf",
    "ego_only": "#6db6e8",
    "elicited": "#2467c9",
    "joint": "#8a5cc7",
    "over_budget": "#f0b24a",
    "non_repairable": "#d9661f",
    "stale_input": "#a7aeb8",
    "invalid_input": "#69727e",
    "timeout": "#1b2430",
    "unverified": "#c0262d",
}
"""Where several cycles share a pixel of the timeline, the one latest in this order is shown."""

ADVICE = {"proceed": "#dfe5ec", "proceed_repaired": "#12897a", "fall_back": "#a3356f"}
"""Likewise"""

MOTIONS = {
    "route": Line("agent's route", "#8994a3", 1.0, (2, 3)),
    "candidate": Line("candidate", "#a9b3c0", 6.0),
    "certified": Line("certified", "#1559b7", 2.5),
    "exact": Line("exact solver's repair", "#12897a", 2.0, (9, 3, 2, 3)),
    "ego_repair": Line("fallback: ego-only repair", "#8a5cc7", 2.0, (2, 3)),
    "stop": Line("fallback: last stop", "#c0262d", 2.0, (7, 4)),
    "action": Line("fallback now", "#e07b00", 2.5),
}

AREAS = {
    "lane": Area("lane", "#d5d9df", 0.55, "#b9c0c9"),
    "violated": Area("violated conflict", "#e5484d", 0.3, "#e5484d"),
    "kept": Area("conflict with enough gap", "#3fa566", 0.22, "#3fa566"),
    "ego": Area("ego", "#1559b7", 1.0, "#ffffff"),
    "asked": Area("asked to yield", "#e07b00", 1.0, "#ffffff"),
    "involved": Area("in conflict, not asked", "#39434f", 1.0, "#ffffff"),
    "other": Area("no conflict", "#9aa4b1", 1.0, "#ffffff"),
    "blocked": Area("agent in the way, unasked", "#69727e", 0.45, "#69727e"),
    "blocked_gap": Area("time gap, unasked", "#69727e", 0.13),
    "yielded": Area("agent in the way, yielding", "#e07b00", 0.5, "#e07b00"),
    "yielded_gap": Area("time gap, yielding", "#e07b00", 0.1, "#e07b00"),
}
