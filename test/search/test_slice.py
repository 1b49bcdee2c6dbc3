"""A fixed slice of the search. Run this file to print a new `KNOWN`."""

import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))

from search.command import Source, by_kind, search

SOURCE, FIRST_DRIVES = Source(seed=0), 15

KNOWN = {
    "rest: crosswalk": 70,
    "rest: with trajectory_follower": 368,
    "rest: with lost_tracks": 312,
    "hard braking: traffic in the crossing lane": 70,
}
"""The kinds of fault that are not yet fixed, each with a drive that has it"""
FIXED = (
    *(16, 22, 47, 63, 69, 81, 122, 140, 161, 162, 182, 183, 203, 209, 218, 219, 220, 224, 226),
    *(250, 261, 267, 337, 338, 349, 354, 366, 391, 446, 490, 496),
)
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
