"""Who must give way to the ego, as far as that bears on how they are taken to move.

This needs only the lanes. The role that a request rests on needs the zone too: see `roles`.
"""

from collections.abc import Callable, Mapping

import numpy as np

from carve_ros.core.traffic.conduct import ENTITLED, GIVES_WAY, UNRULED
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.model.arrays import Ints
from carve_ros.model.lane_map import LaneMap, Precedence, permits
from carve_ros.model.scene import Scene

_RED = frozenset({"red"})
_UNKNOWN = frozenset[str]()


def with_cross_traffic_red(scene: Scene) -> Mapping[int, frozenset[str]]:
    """A camera sees only the ego's lights. Where one is green, the crossing road's must be red."""
    across, signals = lane_facts(scene.map).across, scene.signals
    green = [group for group, lamps in signals.items() if "green" in lamps and permits(lamps, None)]
    unseen = {other for group in green for other in across.get(group, ()) if not signals.get(other)}
    return {**signals, **dict.fromkeys(unseen, _RED)} if unseen else signals


def red_signals(scene: Scene) -> Ints:
    """The signals that let nobody go."""
    return np.array([group for group, lamps in scene.signals.items() if lamps == _RED], np.int64)


def lane_duties(scene: Scene, ego_lanes: Callable[[], set[int]]) -> Ints:
    """For each lane, the least duty of its traffic towards any lane that the ego takes."""
    facts = lane_facts(scene.map)
    duties = np.zeros(len(facts.table), np.int64)
    for ours in ego_lanes() if scene.map and facts.meets else ():
        assert scene.map is not None
        for theirs, rule in facts.meets.get(ours, {}).items():
            if _only_touches(scene.map, rule, theirs):
                continue
            duties[theirs] = max(duties[theirs], _duty(scene, scene.map, rule, theirs))
    return duties


def _only_touches(lane_map: LaneMap, rule: Precedence, theirs: int) -> bool:
    """A lane that runs past a signal's junction is under no rule of it, least of all far away."""
    involved = theirs in lane_map.signal_controls or theirs in lane_map.shared_m
    return rule.source == "signal" and not involved


def _duty(scene: Scene, lane_map: LaneMap, rule: Precedence, theirs: int) -> int:
    if rule.source == "all_way_stop":  # One that stands there is as often waiting for the ego.
        return UNRULED
    if rule.source == "signal" and (control := lane_map.signal_controls.get(theirs)):
        lamps = scene.signals.get(control.group, _UNKNOWN)
        if not permits(lamps, control.turn):
            return GIVES_WAY if "red" in lamps else ENTITLED
        if control.turn in lamps:
            return ENTITLED
    return GIVES_WAY if rule.agent_yields else ENTITLED
