"""Autoware's `roundabout` element: traffic on the ring goes before traffic that enters it."""

from collections.abc import Iterator, Mapping, Sequence

from carve_ros.io.maps.controls import Roundabout
from carve_ros.io.maps.junctions import Junctions
from carve_ros.model.lane_map import Halt, Precedence

_Table = Mapping[tuple[int, int], Precedence]


def with_roundabouts(
    table: _Table, roundabouts: Sequence[Roundabout], junctions: Junctions
) -> dict[tuple[int, int], Precedence]:
    """The table, and the pairs that only a roundabout ranks. No pair in it changes."""
    added: dict[tuple[int, int], bool] = {}
    for roundabout in roundabouts:
        for pair, yields in _ranked(roundabout, junctions):
            if pair not in table:
                added[pair] = yields and added.get(pair, True)
    return {**table, **{pair: Precedence("roundabout", yields) for pair, yields in added.items()}}


def _ranked(roundabout: Roundabout, junctions: Junctions) -> Iterator[tuple[tuple[int, int], bool]]:
    """The ego's lane and the agent's, and whether the agent yields."""
    ring = roundabout.internal | roundabout.exits
    entering = junctions.passages({lane: line.along_m for lane, line in roundabout.entries.items()})
    for lane, passage in entering.items():
        for other, meeting in junctions.meetings[lane].items():
            if other not in ring:
                continue
            yield (lane, other), False
            in_doubt = lane in ring or other in entering or meeting.start_m > passage.until_m
            # An exit that only runs beside an entry has no claim on it.
            if not in_doubt and (meeting.crosses or other in roundabout.internal):
                yield (other, lane), True


def entry_halts(
    roundabouts: Sequence[Roundabout], table: _Table, junctions: Junctions
) -> Iterator[Halt]:
    """Where each entry gives way, unless a signal or another element lets it go before the ring."""
    for roundabout in roundabouts:
        for lane, line in roundabout.entries.items():
            met = roundabout.internal.intersection(junctions.meetings[lane])
            rules = (table[lane, other] for other in met)
            if not any(rule.source == "signal" or rule.agent_yields for rule in rules):
                yield Halt(lane, line.along_m, "give_way")
