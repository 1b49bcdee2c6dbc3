"""The hard rules, by priority. Each is one file, and has a twin in the verifier."""

from carve_ros.core.rules import (
    blocked_junction,
    collision,
    drivable,
    following_gap,
    signal,
    stop_sign,
    time_gap,
)
from carve_ros.core.rules.rule import GapRule, LineRule, Rule

RULES: tuple[Rule, ...] = (
    drivable.RULE,
    collision.RULE,
    time_gap.RULE,
    following_gap.RULE,
    signal.RULE,
    stop_sign.RULE,
    blocked_junction.RULE,
)
GAP_RULES = tuple(rule for rule in RULES if isinstance(rule, GapRule))
LINE_RULES = tuple(rule for rule in RULES if isinstance(rule, LineRule))
RULE_NAMED = {rule.name: rule for rule in RULES}
RULE_UNITS = {rule.name: rule.unit for rule in RULES}
