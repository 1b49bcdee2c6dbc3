"""Who gives way to whom, for each pair of lanes that meet. In doubt, the agent does not."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from carve_ros.io.maps.controls import Control, Line
from carve_ros.io.maps.junctions import Junctions, Meeting, Passage
from carve_ros.model.lane_map import Precedence, SignalControl

_Side = Literal["favoured", "yields", "all_way"]


class _Rank(NamedTuple):
    """What one control makes of one lane."""

    control: int
    side: _Side
    passage: Passage
    pairwise: bool
    """Autoware's kind of element, which says nothing about lanes that it does not name"""


def precedence(
    controls: Sequence[Control], signals: Mapping[int, SignalControl], junctions: Junctions
) -> dict[tuple[int, int], Precedence]:
    """By the ego's lane and the agent's lane, for the pairs that the map regulates."""
    ranks = _ranks(controls, junctions)
    held = {lane: line.along_m for control in controls for lane, line in _duties(control).items()}
    bound = junctions.passages(held)
    table = {}
    for ego, meetings in enumerate(junctions.meetings):
        for agent, on_ego in meetings.items():
            on_agent = junctions.meetings[agent][ego]
            ours, theirs = _at(ranks[ego], on_ego), _at(ranks[agent], on_agent)
            if ego in signals or agent in signals:
                yields = _over(ours, theirs) and not _over(theirs, ours)
                table[ego, agent] = Precedence("signal", yields)
            elif rule := _named_both(ours, theirs) or _named_one(
                ours, theirs, on_agent, ego_is_free=ego not in bound
            ):
                table[ego, agent] = rule
    return table


def _duties(control: Control) -> Mapping[int, Line]:
    gives_way = control.kind in ("right_of_way", "traffic_light") or control.stop_sign
    return control.held if gives_way else {}


def _ranks(controls: Sequence[Control], junctions: Junctions) -> Mapping[int, list[_Rank]]:
    held = {lane for control in controls for lane in _duties(control)}
    favoured = {lane for control in controls for lane in control.favoured}
    ranks: dict[int, list[_Rank]] = defaultdict(list)
    for control in controls:
        side: _Side = "all_way" if control.kind == "all_way_stop" else "yields"
        if control.kind == "traffic_light" or not (control.favoured or _duties(control)):
            continue
        # A role is not carried into a lane that another element gives the opposite role.
        for lane, rank in (
            *_carried(control, control.held, side, favoured, junctions),
            *_carried(control, control.favoured, "favoured", held, junctions),
        ):
            ranks[lane].append(rank)
    return ranks


def _carried(
    control: Control, lines: Mapping[int, Line], side: _Side, barred: set[int], junctions: Junctions
) -> Iterator[tuple[int, _Rank]]:
    approaches = {}
    for lane, line in lines.items():
        if junctions.is_inside(lane):
            whole = Passage(lane, -line.along_m, junctions.network.length_m(lane))
            yield lane, _Rank(control.id, side, whole, control.kind == "right_of_way")
        else:
            approaches[lane] = line.along_m
    for lane, passage in junctions.passages(approaches, barred).items():
        yield lane, _Rank(control.id, side, passage, pairwise=False)


def _at(ranks: list[_Rank], meeting: Meeting) -> list[_Rank]:
    return [rank for rank in ranks if meeting.start_m <= rank.passage.until_m]


def _over(first: list[_Rank], second: list[_Rank]) -> bool:
    """Whether one element gives the first lane the right of way over the second."""
    favouring = {rank.control for rank in first if rank.side == "favoured"}
    return any(s.side == "yields" and s.control in favouring for s in second)


def _named_both(ours: list[_Rank], theirs: list[_Rank]) -> Precedence | None:
    if _over(theirs, ours):
        return Precedence("regulatory", False)
    if _over(ours, theirs):
        return Precedence("regulatory", True)
    for ego in (rank for rank in ours if rank.side == "all_way"):
        for agent in (rank for rank in theirs if rank.control == ego.control):
            return Precedence("all_way_stop", False, ego.passage.line_m, agent.passage.line_m)
    return None


def _named_one(
    ours: list[_Rank], theirs: list[_Rank], on_agent: Meeting, ego_is_free: bool
) -> Precedence | None:
    """No element sets the two against each other. The agent still yields if it has passed a line
    at which it must give way to all, and the ego has not.
    """
    ego_sides, agent_sides = ({(s.control, s.side) for s in side} for side in (ours, theirs))
    if ego_sides == agent_sides and all(side == "yields" for _, side in ego_sides):
        return None  # Not named, or under the same duty: the map does not rank them.
    favoured = any(side == "favoured" for _, side in agent_sides)
    if ego_is_free and not favoured and not on_agent.crosses:
        return None  # The two only touch, and nothing speaks for the agent.
    yields = (
        ego_is_free
        and all(side == "yields" for _, side in agent_sides)
        and any(not s.pairwise and on_agent.end_m > -s.passage.line_m for s in theirs)
    )
    return Precedence("partial_regulatory", bool(yields))
