"""What the ego does about a motion that breaks a rule, or that would lose its way out.

It acts when that is needed, not when it is noticed: every stop follows the motion for as long as
comfortable braking can still make it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from carve_ros.core.fallback.emergency import least_harm
from carve_ros.core.fallback.limits import Limit, Threat, way_out
from carve_ros.core.fallback.stopping import Stopping, safe_stop
from carve_ros.core.geometry.profile import S, V
from carve_ros.core.situation import Situation
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Action


class Response(NamedTuple):
    """An action, and what the supervisor and the explanation need to know of it."""

    action: Action
    due: bool
    """It departs from the motion within the next cycle and the delay."""
    holds_place: bool
    """It is a stop for a place, not behind somebody who moves on."""
    threat: Threat | None
    """If the bounds are what calls for it"""


def keep_way_out(situation: Situation, motion: Floats, amounts: Floats) -> Response | None:
    """For a motion that keeps every rule. None as long as it may be driven."""
    way = way_out(situation, motion, amounts)
    if not (way.limits or way.lost):
        return None
    if not way.limits:
        return Response(
            Action("carry_on", situation.road.trajectory(motion)), False, False, way.threat
        )
    response = respond(situation, motion, amounts, way.limits)._replace(threat=way.threat)
    return response if response.due or way.lost else None


def respond(
    situation: Situation, motion: Floats, amounts: Floats, limits: Sequence[Limit]
) -> Response:
    """The latest gentle stop that is safe and keeps a way out; with none, the least harm."""
    limits, cause = sorted(limits), None
    found = _certified(situation, motion, amounts, limits)
    way = way_out(situation, found[0].motion if found else motion, situation.unasked)
    if nearer := [limit for limit in way.limits if limit not in limits]:
        limits = sorted(limits + nearer)
        again = _certified(situation, motion, amounts, limits)
        if again and (not found or again[0].motion[-1, S] < found[0].motion[-1, S]):
            found, cause = again, way.threat
    if found:
        (stop, _), limit = found
        action = Action("stop", situation.road.trajectory(stop, whole=True))
        return Response(action, situation.brakes_now(stop, motion), not limit.moving, cause)
    kind, least = least_harm(situation, motion, limits)
    action = Action(kind, situation.road.trajectory(least, whole=least[-1, V] == 0))
    return Response(action, kind != "carry_on", False, None)


def _certified(
    situation: Situation, motion: Floats, amounts: Floats, limits: list[Limit]
) -> tuple[Stopping, Limit] | None:
    """A safe stop by the first firm limit, and by any soft one before it that allows of one."""
    firm = next((limit for limit in limits if limit.firm), None)
    soft = next((limit for limit in limits if not limit.firm), None)
    found = []
    for limit in filter(None, (firm, soft)):
        if stop := safe_stop(situation, motion, limit, amounts):
            found.append((stop, limit))
        elif limit.firm:
            return None
    return min(found, key=lambda pair: pair[0].motion[-1, S], default=None)
