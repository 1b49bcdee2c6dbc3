"""A decision in one short sentence: what to do, then why."""

import math
import textwrap

from carve_ros.core.explanation import DOING, binding_margin, short_ids, tenths
from carve_ros.core.operators import OPERATOR_NAMED
from carve_ros.core.rules import GAP_RULES
from carve_ros.model.certificate import Certificate, EgoEdit
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision

LONGEST = 128
"""`ros2 topic echo` cuts a string off here."""
_DOING = DOING | {"stop": "stop", "carry_on": "keep to the plan"}


def headline(decision: Decision, config: Config) -> str:
    """At most `LONGEST` characters."""
    text = short_ids(f"{_what(decision.certificate)}: {_why(decision, config)}")
    text = text[0].upper() + text[1:]
    return text if len(text) <= LONGEST else textwrap.shorten(text, LONGEST, placeholder=" ...")


def commit_in_s(certificate: Certificate) -> float:
    """Infinite if no stop lies ahead."""
    return certificate.fallback.stop.commit_by_s if certificate.fallback.stop else math.inf


def _what(certificate: Certificate) -> str:
    action, spare = certificate.fallback.action, certificate.fallback.ego_repair
    if certificate.advice != "fall_back" or action is None:
        return _edited(certificate.ego_edits)
    if action.kind == "ego_repair":
        return _edited(spare.ego_edits if spare else ())
    return _DOING[action.kind]


def _edited(edits: tuple[EgoEdit, ...]) -> str:
    return " and ".join(map(_order, edits)) or "go on"


def _order(edit: EgoEdit) -> str:
    operator = OPERATOR_NAMED[edit.type]
    return operator.order.format(amount=f"{edit.amount:g} {operator.unit}")


def _why(decision: Decision, config: Config) -> str:
    certificate, reason = decision.certificate, decision.reason
    if certificate.requests and not decision.fallback_active:
        first, more = certificate.requests[0], len(certificate.requests) - 1
        asked = f"{first.agent_id} is asked to slow by {first.speed_reduction_mps:g} m/s"
        unless = f"stop unless that is seen within {tenths(commit_in_s(certificate))} s"
        return f"{asked}{f', and {more} more' * bool(more)}; {unless}"
    binding, first_clause = (
        binding_margin(certificate.margins),
        certificate.explanation.split(";")[0],
    )
    if reason and (binding is None or not reason.endswith(certificate.explanation)):
        return reason
    if binding is None:
        return "all rules hold"
    assumed = ""
    if binding.rule in {rule.name for rule in GAP_RULES}:
        lost = binding.agent_id in {agent.id for agent in decision.carryover.vanished}
        assumed = ", whose track is lost," * lost + " if it goes on as now"
        assumed += " or speeds up" * (config.agent_speed_up_mps2 > 0)
    return reason.removesuffix(certificate.explanation) + first_clause + assumed
