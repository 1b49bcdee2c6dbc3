"""From the elements of one of Autoware's traffic lights, as colour, shape and status, to `LAMPS`.

A lamp with no status counts as lit: publishers leave that field unset.
"""

from collections.abc import Sequence

Elements = Sequence[tuple[int, ...]]

_RED, _AMBER, _GREEN = 1, 2, 3
_CIRCLE, _OFF, _FLASHING = 1, 1, 3
_STOPS = {_RED: "red", _AMBER: "amber"}
_GO_BY_SHAPE = {_CIRCLE: "green", 2: "left", 3: "right", 4: "straight"}
_TURN_BY_DIAGONAL = {5: 2, 6: 3}
_BARRED_BY_SHAPE = {
    2: {"red_left"},
    3: {"red_right"},
    4: {"red_straight"},
    5: {"red_left", "red_straight"},
    6: {"red_right", "red_straight"},
}


def lit(elements: Elements) -> frozenset[str]:
    """An element of unknown colour says nothing. A green arrow up and to a side is for that turn.

    A round red or amber lamp counts as flashing only if nothing else is lit.
    """
    known = [
        (colour, _TURN_BY_DIAGONAL.get(shape, shape) if colour == _GREEN else shape, status)
        for colour, shape, status in elements
        if colour in (_RED, _AMBER, _GREEN) and status != _OFF
    ]
    for colour, name in _STOPS.items():
        if set(known) == {(colour, _CIRCLE, _FLASHING)}:
            return frozenset({f"flashing_{name}"})
    return steady_lamps(known)


def steady_lamps(elements: Elements) -> frozenset[str]:
    """What is flashing or unknown, or a stop that `LAMPS` cannot express, cancels every green."""
    shown = [(colour, shape) for colour, shape, status in elements if _OFF != status < _FLASHING]
    doubt = any(status != _OFF and _in_doubt(colour, status) for colour, _, status in elements)
    go = {_GO_BY_SHAPE[s] for colour, s in shown if colour == _GREEN and s in _GO_BY_SHAPE}
    stops = set[str]()
    for colour, shape in shown:
        if colour not in _STOPS:
            continue
        if shape in _BARRED_BY_SHAPE and (colour == _RED or go):  # There is no amber arrow.
            stops |= _BARRED_BY_SHAPE[shape]
        else:
            stops.add(_STOPS[colour])
            doubt |= shape != _CIRCLE
    return frozenset(stops if doubt else stops | go)


def lit_in_format_1(elements: Elements) -> frozenset[str]:
    """A red or amber arrow alone is a round lamp, and beside a green makes the light unknown."""
    round_stops, arrow_stops, go = set[str](), set[str](), set[str]()
    doubt = False
    for colour, shape, status in elements:
        if status == _OFF:
            continue
        if _in_doubt(colour, status):
            doubt = True
        elif colour != _GREEN:
            (round_stops if shape == _CIRCLE else arrow_stops).add(_STOPS[colour])
        elif shape in _GO_BY_SHAPE:
            go.add(_GO_BY_SHAPE[shape])
    if not go:
        return frozenset(round_stops | arrow_stops)
    return frozenset(round_stops if doubt or arrow_stops else round_stops | go)


def _in_doubt(colour: int, status: int) -> bool:
    return status >= _FLASHING or colour not in (_RED, _AMBER, _GREEN)
