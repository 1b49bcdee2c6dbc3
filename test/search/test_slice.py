"""A fixed slice of the search. Run this file to print a new `KNOWN`."""

import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))

from search.command import Source, by_kind, search

SOURCE, FIRST_DRIVES = Source(seed=0), 15

KNOWN = {
    "contact: with no_twist": 161,
    "contact: traffic in the crossing lane": 368,
    "contact: with lost_tracks": 312,
    "contact: with trajectory_follower": 47,
    "rest: with ghosts": 391,
    "rest: with far_light": 6,
    "hard braking: with ghosts": 183,
    "hard braking: with no_twist": 250,
    "hard braking: with viaduct": 218,
    "hard braking: with lost_tracks": 312,
    "hard braking: with trajectory_follower": 219,
    "not through: with second_signal_source": 140,
    "not through: red+straight light": 122,
    "not through: with trajectory_follower": 183,
    "not through: flashing_amber light": 224,
    "stop not made: given up": 69,
    "stop not made: with pure_pursuit": 226,
    "should not matter: a street below": 5,
    "should not matter: a viaduct": 338,
    "should not matter: a far-off green light": 69,
    "should not matter: an overpass": 354,
}
"""The kinds of fault that are not yet fixed, each with a drive that has it"""
FIXED = (16, 22, 63, 70, 81, 162, 182, 203, 209, 220, 261, 267, 337, 349, 366, 446, 490, 496)
"""The drives of kinds that were in `KNOWN`. They stay in the slice."""


@pytest.fixture(scope="module")
def kinds():
    return by_kind(search(SOURCE, sorted({*range(FIRST_DRIVES), *KNOWN.values(), *FIXED})))


def replays(found):
    return [SOURCE.replay_command(one.number, frozenset()) for one in found]


def test_there_is_no_fault_of_a_new_kind(kinds):
    assert {kind: replays(found) for kind, found in kinds.items() if kind not in KNOWN} == {}


@pytest.mark.xfail(reason="not yet fixed", raises=AssertionError, strict=True)
@pytest.mark.parametrize("kind", KNOWN)
def test_there_is_no_fault_of_a_known_kind(kinds, kind):
    assert replays(kinds.get(kind, [])) == []


if __name__ == "__main__":
    found = search(SOURCE, range(500), os.cpu_count())
    common = (ones for ones in by_kind(found).values() if len(ones) > 1)
    numbers = {
        *range(FIRST_DRIVES),
        *(min(ones, key=lambda one: one.parts).number for ones in common),
    }
    in_slice = by_kind([one for one in found if one.number in numbers])
    print(
        "KNOWN = {",
        *(f'    "{k}": {ones[0].number},' for k, ones in in_slice.items()),
        "}",
        sep="\n",
    )
