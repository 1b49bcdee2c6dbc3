"""A certificate's content as short texts."""

from collections.abc import Iterator, Sequence

import numpy as np

from carve_ros.core.operators import EDIT_UNITS
from carve_ros.core.rules import RULE_UNITS
from carve_ros.model.certificate import UNBOUNDED, Certificate, EgoEdit
from carve_ros.model.conflict_view import ConflictView

_MARGINS_SHOWN = 12


def short_id(agent_id: str) -> str:
    """Enough of a UUID to tell agents apart."""
    return agent_id if len(agent_id) <= 16 else f"{agent_id[:4]}…{agent_id[-4:]}"


def deadline_text(seconds: float) -> str:
    """Rounded down to a tenth, as in the explanation: it never promises more than there is."""
    return f"{np.floor(seconds * 10 + 1e-9) / 10:.1f} s"


def badges(certificate: Certificate) -> list[str]:
    """The verdict in a few words."""
    words = ["accepted" if certificate.accepted else "refused"]
    if certificate.requests:
        words.append("guarded" if certificate.guarded else "not guarded")
    return [*words, f"advice: {certificate.advice}", f"solver: {certificate.solver}"]


def margin_rows(certificate: Certificate, conflicts: Sequence[ConflictView]) -> list[list[str]]:
    """Rule, agent, role, before and after, the tightest first."""
    roles = {
        conflict.agent_id: f"{conflict.role} ({conflict.role_source})" for conflict in conflicts
    }
    margins = sorted(certificate.margins, key=lambda margin: min(margin.before, margin.after))
    rows = [
        [
            margin.rule,
            short_id(margin.agent_id or ""),
            roles.get(margin.agent_id or "", ""),
            *(_margin(value, margin.rule) for value in (margin.before, margin.after)),
        ]
        for margin in margins[:_MARGINS_SHOWN]
    ]
    if len(margins) > _MARGINS_SHOWN:
        rows.append([f"{len(margins) - _MARGINS_SHOWN} wider ones", "", "", "", ""])
    return rows


def repair_rows(certificate: Certificate) -> Iterator[tuple[str, str]]:
    """Who changes what at which cost, and what is left if nobody yields."""
    if certificate.accepted:
        yield "ego", _edits(certificate.ego_edits)
    for request in certificate.requests:
        amount = f"{request.speed_reduction_mps:g} m/s of an allowed {request.envelope_mps:.2f}"
        yield short_id(request.agent_id), f"{request.role}: asked to slow by {amount}"
    if certificate.ego_edits or certificate.requests:
        cost, proof = certificate.cost, ", proven minimal" * certificate.proven_minimal
        yield "cost", f"{cost.total:.3f}, of which the ego bears {cost.ego:.3f}{proof}"
    fallback = certificate.fallback
    if repair := fallback.ego_repair:
        yield "ego-only repair", f"{_edits(repair.ego_edits)}, at a cost of {repair.cost:.3f}"
    elif certificate.requests:
        yield "ego-only repair", "none"
    stop = fallback.stop
    yield "last stop", f"commit by {deadline_text(stop.commit_by_s)}" if stop else "none"
    if action := fallback.action:
        yield "fallback now", action.kind + ("" if action.certified else " (not certified)")
    if certificate.assumptions:
        yield "assumes", "; ".join(certificate.assumptions)


def _margin(value: float, rule: str) -> str:
    if abs(value) >= UNBOUNDED:
        return "+∞" if value > 0 else "-∞"
    return f"{value:+.2f} {RULE_UNITS.get(rule, '')}"


def _edits(edits: Sequence[EgoEdit]) -> str:
    texts = (f"{e.type} by {e.amount:g} {EDIT_UNITS.get(e.type, '')}" for e in edits)
    return ", ".join(texts) or "keeps its candidate"
