"""What can be checked without geometry: category, advice, envelopes and cost arithmetic."""

from collections.abc import Iterator

from carve_ros.model.certificate import Certificate, Request
from carve_ros.model.config import Config
from carve_ros.model.scene import MOTOR_KINDS, Role

ROUNDING = 1e-6
_CATEGORY = {
    (False, False): "satisfied",
    (True, False): "ego_only",
    (False, True): "elicited",
    (True, True): "joint",
}


def differs(stated: float, true: float) -> bool:
    """Whether two numbers differ by more than rounding. NaN differs from everything."""
    return not abs(stated - true) <= ROUNDING * max(1.0, abs(true)) < float("inf")


def claim_faults(claim: Certificate, config: Config) -> Iterator[str]:
    """Where a certificate contradicts itself or the ego's budget."""
    cost, asked = claim.cost, [request.agent_id for request in claim.requests]
    if claim.accepted:
        category = _CATEGORY[bool(claim.ego_edits), bool(asked)]
        if claim.category != category:
            yield f"the category is {claim.category}, but the repair is {category}"
        yield from _margin_faults(claim)
    elif claim.category in _CATEGORY.values():
        yield f"the category is {claim.category}, but the certificate is not accepted"
    elif asked or claim.ego_edits or claim.trajectory is not None:
        yield "a refusal carries a repair"

    if len(set(asked)) != len(asked):
        yield "an agent is asked twice"
    if set(cost.agents) != set(asked):
        yield "the agents that bear a cost are not those that are asked"
    if differs(cost.total, cost.ego + sum(cost.agents.values())):
        yield f"the total cost {cost.total:g} is not the sum of its shares"
    if cost.ego and not claim.ego_edits:
        yield "the ego bears a cost but makes no edit"
    spare = claim.fallback.ego_repair
    if not max(cost.ego, spare.cost if spare else 0.0) <= config.ego_budget + ROUNDING:
        yield f"the ego's edits cost more than its budget of {config.ego_budget:g}"
    yield from _advice_faults(claim, config)


def _margin_faults(claim: Certificate) -> Iterator[str]:
    for margin in claim.margins:
        if not margin.after >= -ROUNDING:
            yield f"it is accepted with a {margin.rule} margin of {margin.after:g}"
    broken = (margin.rule for margin in claim.margins if margin.before < -1e-9)
    if claim.binding_rule != next(broken, None):
        yield f"the binding rule is {claim.binding_rule}, which is not the first that is broken"


def _advice_faults(claim: Certificate, config: Config) -> Iterator[str]:
    """Advice may be more careful than it need be, never less."""
    unrepaired = claim.advice == "proceed" and claim.category != "satisfied"
    if claim.advice != "fall_back" and (unrepaired or not claim.guarded):
        guard = "guarded" if claim.guarded else "not guarded"
        yield f"the advice is {claim.advice}, but the certificate is {claim.category} and {guard}"
    if claim.guarded and not claim.accepted:
        yield "a refusal is marked as guarded"
    stop = claim.fallback.stop
    for request in claim.requests if claim.guarded else ():
        braking_s = request.speed_reduction_mps / config.yield_deceleration_mps2
        seen_s = request.reaction_time_s + braking_s + config.fallback_delay_s
        if stop is None:
            yield "it is marked as guarded, but has no stop"
        elif not seen_s <= stop.commit_by_s + ROUNDING:
            yield (
                f"it is marked as guarded, but the request to {request.agent_id} is seen only at "
                f"{seen_s:.2f} s, after the commit time of {stop.commit_by_s:.2f} s"
            )


def request_faults(
    request: Request, kind: str, role: Role, speed_mps: float, reaction_s: float, config: Config
) -> Iterator[str]:
    """Hold a request against the agent's true kind, role and speed."""
    name, amount = request.agent_id, request.speed_reduction_mps
    envelope = config.envelope_mps(role, speed_mps)
    if kind not in MOTOR_KINDS:
        yield f"{name} is asked to yield, but its kind, {kind}, is never asked"
    elif role == "priority":
        yield f"{name} is asked to yield, but has priority"
    elif role != request.role:
        yield f"the role of {name} is {role}, not {request.role}"
    elif not (envelope > 0 and 0 <= amount <= envelope + ROUNDING):
        yield f"{name} is asked for {amount:g} m/s, outside its envelope of {envelope:g} m/s"
    elif differs(request.envelope_mps, envelope):
        yield f"the envelope of {name} is {envelope:g} m/s, not {request.envelope_mps:g} m/s"
    if differs(request.deceleration_mps2, config.yield_deceleration_mps2):
        yield f"{name} is taken to brake at {request.deceleration_mps2:g} m/s^2, not as configured"
    if differs(request.reaction_time_s, reaction_s):
        yield f"{name} is taken to react in {request.reaction_time_s:g} s, not {reaction_s:g} s"
