"""The certificate's one plain sentence."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from carve_ros.core.fallback.choice import Response
from carve_ros.core.operators import OPERATOR_NAMED
from carve_ros.core.problem import Problem
from carve_ros.core.rules import RULE_NAMED
from carve_ros.core.rules.rule import LineRule
from carve_ros.model.certificate import UNBOUNDED, Certificate, EgoEdit, Margin, Request
from carve_ros.model.lattice import TOLERANCE

_DUTIES = {"yielding": "must give way", "equal": "has an equal duty", "priority": "has priority"}
_NAMED_REQUESTS = 3
_UUID = re.compile(r"\b([0-9a-f]{8})[0-9a-f]{24}\b")
DOING = {
    "carry_on": "keep to the plan for now",
    "slow_down": "slow down",
    "brake": "brake as hard as possible",
    "clear": "get out of the way",
}


def binding_margin(margins: Sequence[Margin]) -> Margin | None:
    """The worst margin of the first rule that has a negative one."""
    negative = [margin for margin in margins if margin.before < 0]
    same_rule = (margin for margin in negative if margin.rule == negative[0].rule)
    return min(same_rule, key=lambda margin: margin.before, default=None)


def explain(
    certificate: Certificate, beyond: Sequence[Request], problem: Problem, response: Response | None
) -> str:
    """`beyond` are the requests of a repair that only the budgets rule out."""
    binding = binding_margin(certificate.margins)
    if binding is None:
        clauses = [
            "all rules hold"
            + ": nobody is in conflict" * (not certificate.margins and not response)
        ]
    else:
        clauses = [violation(binding, problem.name)]
    if certificate.accepted:
        if certificate.ego_edits:
            clauses.append(f"the ego {_edits(certificate.ego_edits)}")
        clauses += map(_request, certificate.requests[:_NAMED_REQUESTS])
        if len(certificate.requests) > _NAMED_REQUESTS:
            clauses.append(f"{len(certificate.requests) - _NAMED_REQUESTS} more are asked")
    elif binding is not None:
        clauses.append(_refusal(certificate, beyond, problem, binding))
    if response and response.cause:
        clauses.append(cause_of(response, problem.name))
    if certificate.requests or certificate.advice == "fall_back":
        clauses.append(_fallback(certificate))
    return short_ids("; ".join(filter(None, clauses)))


def cause_of(response: Response, name: Callable[[str], str]) -> str:
    """What calls for a response, if no rule does."""
    assert response.cause is not None
    wording, ids = response.cause
    return wording.format(whom=name(ids[0]) if ids else "")


def short_ids(text: str) -> str:
    """With Autoware's ids cut to eight digits, to fit a line of `ros2 topic echo`."""
    return _UUID.sub(lambda found: found[1], text)


def _amount(value: float) -> str:
    return f"{value:.2f}".removesuffix("0")


def violation(margin: Margin, name: Callable[[str], str]) -> str:
    """A broken rule in words. A declared lattice may have any rules, held against nobody."""
    rule, whom = RULE_NAMED.get(margin.rule), name(margin.agent_id or "")
    size = f"{max(-margin.before, 0.01):.2f} {rule.unit if rule else ''}".rstrip()
    plain = f"{margin.rule}{' to ' * bool(whom)}{whom}"
    if margin.before <= -UNBOUNDED and not (rule and whom and "{size}" not in rule.wording):
        return f"{plain} never holds"
    return (
        rule.wording.format(whom=whom, size=size) if rule and whom else f"{plain} is {size} short"
    )


def _edit(edit: EgoEdit) -> str:
    operator = OPERATOR_NAMED.get(edit.type)
    if operator is None or edit.amount != round(edit.amount, 1):
        return f"applies {edit.type} {edit.amount:g}"
    return operator.wording.format(amount=f"{edit.amount:.1f} {operator.unit}")


def _edits(edits: Sequence[EgoEdit]) -> str:
    return " and ".join(map(_edit, edits))


def _request(request: Request) -> str:
    return (
        f"{request.agent_id} {_DUTIES[request.role]} and is asked to slow by "
        f"{_amount(request.speed_reduction_mps)} m/s of an allowed {_amount(request.envelope_mps)}"
    )


def _hopeless(problem: Problem) -> list[str]:
    """The agents whose margin no plan and no option could lift to zero, even taken by itself."""
    lattice = problem.lattice
    best = lattice.margins.copy()
    np.add.at(best.T, lattice.gain_margin, np.maximum(lattice.gain, 0).T)
    owners = problem.owners()
    found = (owners[m] for m in np.flatnonzero(best.max(axis=0) < -TOLERANCE).tolist())
    return [name for name in found if name]


def _refusal(
    certificate: Certificate, beyond: Sequence[Request], problem: Problem, binding: Margin
) -> str:
    if isinstance(RULE_NAMED.get(binding.rule), LineRule) and certificate.fallback.action:
        return ""
    if certificate.category != "over_budget":
        hopeless = _hopeless(problem)
        if hopeless and binding.agent_id not in hopeless:
            return f"nothing mends the conflict with {problem.name(hopeless[0])}"
        return (
            "no edit or request mends it" if certificate.proven_minimal else "no repair was found"
        )
    for request in beyond:
        if request.role == "priority":
            return f"{request.agent_id} has priority and may not be asked to slow"
        if request.speed_reduction_mps > request.envelope_mps:
            return (
                f"{request.agent_id} would have to slow by {_amount(request.speed_reduction_mps)} "
                f"m/s, over the allowed {_amount(request.envelope_mps)}"
            )
    return "a repair would exceed the ego's effort budget"


def _fallback(certificate: Certificate) -> str:
    fallback = certificate.fallback
    if certificate.advice != "fall_back" and fallback.stop is not None:
        who = "it has" if len(certificate.requests) == 1 else "they have"
        return f"if {who} not within {tenths(fallback.stop.commit_by_s)} s, stop"
    why = "that cannot be seen in time to stop, so " * (
        certificate.accepted and not certificate.guarded
    )
    if fallback.ego_repair and (fallback.action is None or fallback.action.kind == "ego_repair"):
        return f"{why}the ego {_edits(fallback.ego_repair.ego_edits)} instead"
    if fallback.action is None:
        return "no stop guards that, so fall back" if certificate.accepted else ""
    if fallback.action.kind == "stop":
        by = (
            f", braking within {tenths(fallback.stop.commit_by_s)} s"
            if fallback.stop and not certificate.guarded
            else ""
        )
        return f"{why}stop{by}"
    return f"no safe stop is left, so {DOING[fallback.action.kind]} (uncertified)"


def tenths(seconds: float) -> str:
    """Rounded down, so that the sentence never promises more time than there is."""
    return f"{int(seconds * 10 + 1e-9) / 10:.1f}"
