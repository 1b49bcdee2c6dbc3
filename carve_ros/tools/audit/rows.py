"""What is kept of a judged cycle: plain values, which can be sent on and stored."""

import math
from typing import NamedTuple

from carve_ros.core.traffic.coverage import map_faults
from carve_ros.model.scene import Scene
from carve_ros.tools.audit.checks import COST_TOLERANCE, Fault, Outcome
from carve_ros.tools.audit.effect import Effect, effect_of
from carve_ros.tools.report.scenes import Drawing


class Row(NamedTuple):
    """One cycle. A category is empty where there is no such certificate."""

    at_ns: int
    stamp_ns: int
    candidate: str
    run: str
    sequence: int
    context: int
    """Its index in `Job.contexts`; -1 for a candidate that nobody answered"""
    faults: list[Fault]
    checked: bool
    unchecked_cause: str
    recorded_category: str
    exact_category: str
    recorded_cost: float
    exact_cost: float
    cost_gap: float | None
    """What a recorded repair costs beyond the exact one; None unless both are sound repairs"""
    latency_ms: float
    budget_ms: float | None
    """None where no latency was measured"""
    advice: str
    speed_mps: float | None
    effect: Effect | None
    """None for a candidate that is not the first of its message, or that nobody answered"""
    drawing: Drawing | None = None


def row_of(outcome: Outcome, context: int) -> Row:
    """All but the drawing."""
    record, recorded, exact = outcome.record, outcome.recorded, outcome.exact
    shown, scene = recorded or exact, outcome.setting[0] if outcome.setting else None
    timed = record is not None and record.inputs and 0 <= record.latency_ms < 1e30
    return Row(
        *(outcome.at_ns, outcome.stamp_ns, outcome.candidate),
        *(record.id if record else ("", 0)),
        context=context,
        faults=outcome.faults + (_misfits(scene) if scene else []),
        checked=outcome.checked,
        unchecked_cause="" if outcome.checked else _unchecked_cause(outcome),
        recorded_category=recorded.category if recorded else "",
        exact_category=exact.category if exact else "",
        recorded_cost=_finite(recorded.cost.total) if recorded else 0.0,
        exact_cost=exact.cost.total if exact else 0.0,
        cost_gap=_cost_gap(outcome),
        latency_ms=_finite(record.latency_ms) if record else 0.0,
        budget_ms=_finite(record.budget_ms) if record and timed else None,
        advice=shown.advice if shown else "",
        speed_mps=abs(float(scene.ego.speed[0])) if scene else None,
        effect=effect_of(shown, scene, outcome.stop_lifted) if shown and outcome.leads else None,
    )


def _misfits(scene: Scene) -> list[Fault]:
    faults = map_faults(scene)
    off = map_faults(Scene(scene.ego, scene.agents, scene.map)) if faults else []
    return [("off_map" if fault in off else "unknown_signal", fault) for fault in faults]


def _unchecked_cause(outcome: Outcome) -> str:
    certificate = outcome.recorded or outcome.exact
    causes = [text for kind, text in outcome.faults if kind != "late"]
    cause = causes[-1] if causes or certificate is None else certificate.explanation
    return cause.partition("; brake as hard")[0]


def _cost_gap(outcome: Outcome) -> float | None:
    recorded, exact = outcome.recorded, outcome.exact
    if recorded is None or exact is None or not (recorded.accepted and exact.accepted):
        return None
    gap = recorded.cost.total - exact.cost.total
    unsound = any(kind == "unsound" for kind, _ in outcome.faults)
    if recorded.category == "satisfied" or unsound or not -COST_TOLERANCE <= gap < 1e9:
        return None
    return gap if gap > COST_TOLERANCE else 0.0


def _finite(value: float) -> float:
    return float(value) if math.isfinite(value) else 0.0
