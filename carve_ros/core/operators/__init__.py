"""The ego's edits. Each is one file, and has a twin in the verifier."""

from carve_ros.core.operators import slow, speed_up, wait

OPERATORS = (
    slow.OPERATOR,
    wait.OPERATOR,
    speed_up.OPERATOR,
)
OPERATOR_NAMED = {operator.name: operator for operator in OPERATORS}
EDIT_UNITS = {operator.name: operator.unit for operator in OPERATORS}
NO_EDITS = {operator.steps_setting: () for operator in OPERATORS}
"""The settings that turn every operator off"""
