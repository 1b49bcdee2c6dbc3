"""The lines at which the map can make a vehicle stop, and the lanes that each signal governs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import shapely

from carve_ros.io.maps.controls import Control, Line
from carve_ros.io.maps.junctions import Junctions, Passage
from carve_ros.io.maps.lanelets import Lanelet
from carve_ros.io.maps.network import Network, area_of
from carve_ros.model.lane_map import LEVEL_M, Halt, SignalControl, StopLine, Turn

_Kind = Literal["signal", "stop_sign", "crosswalk"]
_TURNS: dict[str, Turn] = {"left": "left", "straight": "straight", "right": "right"}
_STRAIGHT_DEG = 25.0
_TURN_DEG = (50.0, 150.0)


def signal_controls(controls: Sequence[Control], junctions: Junctions) -> dict[int, SignalControl]:
    """The light of each lane from a signal's stop line to the end of its junction."""
    lights = [control for control in controls if control.kind == "traffic_light"]
    named = {lane for light in lights for lane in light.held}
    governed: dict[int, SignalControl] = {}
    for light in lights:
        lines_m = {lane: line.along_m for lane, line in light.held.items()}
        passages = junctions.passages(lines_m, barred=named)
        inside = {lane: p for lane, p in passages.items() if _inside(junctions, lane, passages)}
        for lane in inside:
            turn = _turn(junctions.network, lane, inside)
            governed.setdefault(lane, SignalControl(light.id, turn))
    return governed


def _inside(junctions: Junctions, lane: int, passages: Mapping[int, Passage]) -> bool:
    """Whether the lane lies in the junction, and neither only leads to the line nor away."""
    passage, network = passages[lane], junctions.network
    if junctions.is_inside(lane) or junctions.is_inside(passage.approach):
        return junctions.is_inside(lane)
    if lane != passage.approach and passage.until_m >= network.length_m(lane):
        return True
    if lane in network.successors[passage.approach]:
        return True
    return any(
        meeting.overlaps and -passage.line_m < meeting.end_m and meeting.start_m <= passage.until_m
        for meeting in junctions.meetings[lane].values()
    )


def _turn(network: Network, lane: int, inside: Mapping[int, Passage]) -> Turn | None:
    """As tagged, or else as every way on through the junction plainly turns."""
    if tagged := network.lanelets[lane].tags.get("turn_direction"):
        return _TURNS.get(tagged)
    passage = inside[lane]
    onward = [
        s for s in network.successors[lane] if s in inside and inside[s].line_m > passage.line_m
    ]
    if onward:
        turns = {_turn(network, successor, inside) for successor in onward}
        return turns.pop() if len(turns) == 1 else None
    named = inside.get(passage.approach)
    entry = network.pose(passage.approach, -named.line_m if named else math.inf)[2]
    degrees = math.degrees(math.remainder(network.pose(lane, passage.until_m)[2] - entry, math.tau))
    if abs(degrees) <= _STRAIGHT_DEG:
        return "straight"
    if _TURN_DEG[0] <= abs(degrees) <= _TURN_DEG[1]:
        return "left" if degrees > 0 else "right"
    return None


def stop_lines(
    controls: Sequence[Control], lanelets: Sequence[Lanelet], network: Network
) -> tuple[StopLine, ...]:
    """Each line once. Where the map draws none, one is laid across the lane."""
    lines: dict[object, StopLine] = {}
    for line in (*_controlled(controls, network), *_crosswalk_edges(lanelets, network)):
        ends = tuple(round(value, 1) for value in line.ends)
        key = line.kind, line.group, ends, round(line.heading), round(line.z / LEVEL_M)
        first = lines.get(key, line._replace(lanes=()))
        lines[key] = first._replace(lanes=first.lanes + line.lanes)
    return tuple(lines.values())


def halts(controls: Sequence[Control]) -> tuple[Halt, ...]:
    """The line of each lane that a signal, a stop sign or a duty to give way holds."""
    found = []
    for control in controls:
        for lane, line in control.held.items():
            if control.kind == "traffic_light":
                found.append(Halt(lane, line.along_m, "signal", control.id))
            elif control.stop_sign:
                found.append(Halt(lane, line.along_m, "stop_sign"))
            elif control.kind == "right_of_way":
                found.append(Halt(lane, line.along_m, "give_way"))
    return tuple(dict.fromkeys(found))


def _controlled(controls: Sequence[Control], network: Network) -> Iterator[StopLine]:
    for control in controls:
        for lane, line in control.held.items():
            if control.kind == "traffic_light":
                yield _stop_line("signal", network, lane, line, control.id)
            elif control.stop_sign:
                yield _stop_line("stop_sign", network, lane, line)
            elif control.kind == "crosswalk" and line.ends:
                yield _stop_line("crosswalk", network, lane, line)


def _crosswalk_edges(lanelets: Sequence[Lanelet], network: Network) -> Iterator[StopLine]:
    tree = shapely.STRtree(network.lines)
    for area in (area_of(one) for one in lanelets if one.tags.get("subtype") == "crosswalk"):
        for lane in sorted(tree.query(area, predicate="intersects").tolist()):
            centre = network.lines[lane]
            covered = shapely.points(shapely.get_coordinates(centre.intersection(area)))
            along_m = float(shapely.line_locate_point(centre, covered).min(initial=math.inf))
            if along_m < math.inf and (along_m > 0 or not network.predecessors[lane]):
                yield _stop_line("crosswalk", network, lane, Line(along_m, None))


def _stop_line(kind: _Kind, network: Network, lane: int, line: Line, group: int = 0) -> StopLine:
    x, y, heading, half_width = network.pose(lane, line.along_m)
    dx, dy = -half_width * math.sin(heading), half_width * math.cos(heading)
    ends = line.ends or (x + dx, y + dy, x - dx, y - dy)
    return StopLine(kind, ends, heading, group, (lane,), network.elevation_m(lane, line.along_m))
