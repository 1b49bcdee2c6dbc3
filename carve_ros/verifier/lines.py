"""The rules of the road: the places on the path that the ego may not drive through.

Where it is in doubt whether a line binds, it is left out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import CHANGING_MPS2, CREEPING_MPS, HALTED_MPS
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.lane_map import FLASHING_RED, LEVEL_M, SignalControl, StopLine
from carve_ros.model.scene import HALT_MPS, Scene
from carve_ros.model.vehicle import Vehicle
from carve_ros.verifier.faults import Modelled
from carve_ros.verifier.keep_clear import Ground
from carve_ros.verifier.path import NEARBY_M, STATION_M, CandidatePath, Motion
from carve_ros.verifier.rights import may_go
from carve_ros.verifier.zones import Zones

_DOUBT_M = 0.25
_BEHIND_M = 10.0
_SIGN_M = (-5.2, 1.2)
"""Where a halt counts for a stop sign, from its line"""
_JUNCTION_M = 25.0
_OWN_LANE_M = 8.0
_QUICKEST_MPS2, _LAG_MPS = 4.0, 0.7


class Line(NamedTuple):
    """How far the ego may go, and what one that goes further does."""

    rule: str
    at_m: float
    fault: str
    halt_from_m: float = np.inf
    """A halt between here and the line lets the ego go on."""

    def is_broken_by(self, motion: Motion, rest_m: float) -> bool:
        """By a motion that can come to rest no sooner than at `rest_m`."""
        halts_m = motion.s[motion.v <= HALT_MPS + 0.02]
        return (
            rest_m > self.at_m
            and not ((self.halt_from_m <= halts_m) & (halts_m <= self.at_m)).any()
        )


def lines_of(
    scene: Scene, path: CandidatePath, zones: Zones, ground: Ground | None, config: Config
) -> list[Line]:
    """Of every rule, in the order of their priority."""
    crossed = _crossed(scene, path, config)
    return [
        *_undrivable(path, config),
        *_signals(scene, path, crossed, config),
        *_stop_signs(scene, path, crossed, config),
        *(_blocked(scene, path, zones, ground, config) if ground else ()),
    ]


def _can_stop_m(path: CandidatePath, config: Config) -> float:
    """The declared stopping distance, by which the rules say whether a line binds."""
    return Vehicle.of(config, path.points.v[0], path.acceleration).shortest_m


def _crossed(scene: Scene, path: CandidatePath, config: Config) -> list[tuple[StopLine, float]]:
    """The map's lines that the ego's front crosses or has just crossed, and how far on."""
    if scene.map is None or not scene.map.stop_lines:
        return []
    half, ends = scene.ego.length / 2, lane_facts(scene.map).line_ends
    on = max(_can_stop_m(path, config), config.stopping_m(path.points.v[-1])) + half
    s = np.concatenate(([-_BEHIND_M], path.s, [path.s[-1] + on]))
    place, way = path.x + 1j * path.y, np.exp(1j * path.yaw[[0, -1]])
    place = np.concatenate(([place[0] - _BEHIND_M * way[0]], place, [place[-1] + on * way[1]]))
    one, other = ends[:, 0] + 1j * ends[:, 1], ends[:, 2] + 1j * ends[:, 3]
    near = np.flatnonzero(np.abs(one - place[1]) < s[-1] + np.abs(other - one) + _BEHIND_M)
    with np.errstate(all="ignore"):
        seen = (place - one[near, None]) / (other - one)[near, None]
    found: dict[int, tuple[StopLine, float]] = {}
    for index, i in zip(*np.nonzero(np.diff(seen.imag > 0)), strict=True):
        before, after = seen[index, i : i + 2]
        share, line = before.imag / (before.imag - after.imag), scene.map.stop_lines[near[index]]
        centre_m = s[i] + share * (s[i + 1] - s[i])
        facing = np.cos(np.interp(centre_m, path.s, path.yaw) - line.heading) > 0.52
        if facing and 0 <= before.real + share * (after.real - before.real) <= 1:
            found.setdefault(index, (line, float(centre_m - half)))
    crossed = list(found.values())
    return [one for one in crossed if _is_for_the_ego(scene, path, one, crossed)]


def _is_for_the_ego(
    scene: Scene,
    path: CandidatePath,
    one: tuple[StopLine, float],
    crossed: list[tuple[StopLine, float]],
) -> bool:
    """It is on the ego's lane; or on the ego's level, with no other line that may be the ego's."""
    assert scene.map is not None
    (line, front_m), controls = one, scene.map.signal_controls
    apart_m = np.abs(path.s[: len(path.lanes)] - front_m - scene.ego.length / 2)
    under = path.lanes[apart_m <= max(_OWN_LANE_M, apart_m.min())]
    for lane in set(under["lane"].tolist()):
        lit = line.kind == "signal" and lane in controls and controls[lane].group == line.group
        if lit or lane in line.lanes:
            return True
    rivals = (m for other, m in crossed if other is not line and other.kind == line.kind)
    alone = all(abs(other_m - front_m) > _BEHIND_M + 1 for other_m in rivals)
    return alone and not np.abs(under["z"] - line.z).max() > LEVEL_M


def _shared(scene: Scene, path: CandidatePath) -> list[tuple[float, float]]:
    """The stretches on which some of the ego is on ground that other lanes share."""
    assert scene.map is not None
    half, shared = scene.ego.length / 2, scene.map.shared_m
    lanes, from_m = (path.lanes[name].tolist()[::-1] for name in ("lane", "lane_from"))
    visits = dict(zip(lanes, from_m, strict=True)).items()
    return sorted(
        (m + shared[n][0] - half, m + shared[n][1] + half) for n, m in visits if n in shared
    )


def _signals(
    scene: Scene, path: CandidatePath, crossed: list[tuple[StopLine, float]], config: Config
) -> Iterator[Line]:
    if scene.map is None or not (scene.signals or scene.signals_expected):
        return
    shortest_m = _can_stop_m(path, config)
    controls = [scene.map.signal_controls.get(lane) for lane in set(path.lanes["lane"].tolist())]
    for line, front_m in crossed:
        lamps = scene.signals.get(line.group, frozenset())
        turns = {c.turn for c in controls if c and c.group == line.group and c.turn}
        control = SignalControl(line.group, turns.pop() if len(turns) == 1 else None)
        if line.kind != "signal" or may_go(scene, control) or _is_stop_sign(scene, line):
            continue
        if lamps.isdisjoint({"red", f"red_{control.turn}"}):
            late = path.candidate.reaches(front_m) > config.amber_passing_s + 0.05
            gentle = Vehicle.of(config, path.points.v[0], path.acceleration).comfortable_m < front_m
            binds = shortest_m + 0.01 <= front_m and ("amber" not in lamps or late or gentle)
        else:
            ahead = (a for a, b in _shared(scene, path) if b > front_m - _DOUBT_M)
            entry_m = next(ahead, np.inf) - front_m
            entry_m = max(entry_m if entry_m < _JUNCTION_M - 1 else 0.0, scene.ego.length)
            binds = front_m > 0.01 or shortest_m + _DOUBT_M <= front_m + entry_m
        if binds:
            yield Line("signal", max(front_m, 0.0) + 0.02, f"does not stop for signal {line.group}")


def _is_stop_sign(scene: Scene, line: StopLine) -> bool:
    flashes = line.kind == "signal" and scene.signals.get(line.group) == FLASHING_RED
    return flashes or line.kind == "stop_sign"


def _stop_signs(
    scene: Scene, path: CandidatePath, crossed: list[tuple[StopLine, float]], config: Config
) -> Iterator[Line]:
    shortest_m = _can_stop_m(path, config)
    for line, front_m in crossed:
        served = scene.halted and front_m + _SIGN_M[0] <= 0
        if (
            _is_stop_sign(scene, line)
            and not served
            and shortest_m <= front_m + _SIGN_M[1] - _DOUBT_M
        ):
            fault = "does not halt at a stop sign"
            yield Line("stop_sign", front_m + _SIGN_M[1], fault, front_m + _SIGN_M[0])


def _blocked(
    scene: Scene, path: CandidatePath, zones: Zones, ground: Ground, config: Config
) -> Iterator[Line]:
    table = zones.table
    stands = table[(table["speed"] < CREEPING_MPS) & (table["agent_in"] == 0) & ~table["crossing"]]
    rates = [scene.accelerations.get(scene.agents.ids[agent], 0.0) for agent in stands["agent"]]
    stands = stands[np.array(rates) < CHANGING_MPS2]
    if not len(stands) or not stands["lead"][stands["ego_in"].argmin()]:
        return
    if (
        table["ego_in"][~table["crossing"] & (table["agent_in"] == 0)] < stands["ego_in"].min()
    ).any():
        return  # Those in between decide where the queue ends.
    rest_m = stands["ego_in"].min() + config.clearance_m - config.following_gap_m
    if not all(ground.surely_in_the_way(rest_m + m, live=True) for m in (-1.0, 0.0, 1.0)):
        return
    if (at_m := ground.last_clear_m(_can_stop_m(path, config), rest_m)) is not None:
        while at_m < rest_m and not ground.surely_in_the_way(at_m, live=True):
            at_m += STATION_M
        fault = Modelled("enters a junction that it cannot leave")
        yield Line("blocked_junction", at_m, fault)


def keep_clear_fault(
    scene: Scene, path: CandidatePath, ground: Ground, motion: Motion, config: Config
) -> str | None:
    """It rests or creeps in the way of others, though it could stay out and the plan goes on.

    Of a stop, only the end counts. A stop sign may call for a halt anywhere.
    """
    _, s, v = motion
    creeps = (v[1:] < np.minimum(path.speed_at(s[1:]), CREEPING_MPS) - 0.1) & (v[1:] <= v[:-1])
    for at_m in (s[-1:] if v[-1] == 0 else s[1:][creeps][-1:]).tolist():
        planned = path.speed_at(at_m + NEARBY_M).min() < HALTED_MPS or at_m > path.end_m - 1.0
        if planned or not ground.surely_in_the_way(at_m):
            continue
        signs_m = [m for line, m in _crossed(scene, path, config) if _is_stop_sign(scene, line)]
        at_sign = any(abs(at_m - sign_m) <= -_SIGN_M[0] for sign_m in signs_m)
        if not at_sign and ground.last_clear_m(_can_stop_m(path, config), at_m) is not None:
            return Modelled("comes to rest in the way of other traffic")
    return None


def _undrivable(path: CandidatePath, config: Config) -> Iterator[Line]:
    t, s, v = path.points
    falls, rises = v + config.fallback_deceleration_mps2 * t, v - _QUICKEST_MPS2 * t
    lag: Floats = np.maximum(
        np.maximum.accumulate(falls) - falls, rises - np.minimum.accumulate(rises)
    )
    for row in np.flatnonzero(lag > _LAG_MPS)[:1]:
        last = row + np.append(lag[row + 1 :] <= lag[row:-1], True).argmax()
        at_m = max(s[last], _can_stop_m(path, config))
        yield Line("drivable", at_m + 0.02, "changes speed faster than the vehicle can")
