import numpy as np
import pytest

from carve_ros.io.maps.summary import summarise
from carve_ros.model.lane_map import Precedence
from carve_ros.model.lanes import lane_points
from support.maps import OsmFile

RING, APPROACHES, ENTRIES, EXITS = (range(first, first + 4) for first in (10, 20, 30, 40))


def roundabout(entries=ENTRIES, internal=RING, exits=EXITS):
    """Entry 30 + n, after approach 20 + n, merges with 10 + n. Exit 40 + n forks from 10 + n."""
    osm = OsmFile()
    for arm in range(4):
        angle = np.radians(np.linspace(90 * arm - 90, 90 * arm, 12))
        ring = 20 * np.column_stack([np.cos(angle), np.sin(angle)])
        osm.lanelet(10 + arm, ring, (90 * arm, 90 * arm + 90))
        turn = np.linalg.matrix_power([[0, 1], [-1, 0]], arm)
        osm.lanelet(20 + arm, np.array([(50, -8), (30, -8)]) @ turn)
        entry = np.array([(30, -8), (23, -6), (20, 0)]) @ turn
        osm.lanelet(30 + arm, entry, (90 * arm + 180, 90 * arm + 90))
        leaving = np.array([(0, -20), (8, -21), (20, -30)]) @ turn
        osm.lanelet(40 + arm, leaving, (90 * arm, 90 * arm - 40))
    roles = {"entry": entries, "internal": internal, "exit": exits}
    members = [(role, "relation", ref) for role, refs in roles.items() for ref in refs]
    osm.relations[99] = (members, {"type": "regulatory_element", "subtype": "roundabout"})
    return osm


def rules(lane_map):
    ids = lane_map.lanelet_ids.tolist()
    return {(ids[a], ids[b]): rule for (a, b), rule in lane_map.precedence.items()}


def giving_way(lane_map):
    return {lane_map.lanelet_ids[h.lane] for h in lane_map.halts if h.kind == "give_way"}


@pytest.mark.parametrize("entries", [ENTRIES, APPROACHES])
def test_the_ring_goes_before_each_entry(entries):
    lane_map = roundabout(entries).index()
    for ring, entry in zip(RING, ENTRIES, strict=True):
        assert rules(lane_map)[ring, entry] == Precedence("roundabout", True)
        assert rules(lane_map)[entry, ring] == Precedence("roundabout", False)
    assert {agent for (_, agent), r in rules(lane_map).items() if r.agent_yields} == set(ENTRIES)
    assert giving_way(lane_map) == set(entries)
    assert (summarise(lane_map)["junction_pairs"]["roundabout"], lane_map.warnings) == (4, ())


def test_an_entry_waits_where_it_first_overlaps_the_ring():
    lane_map = roundabout().index()
    assert len(lane_map.halts) == 4
    for halt in lane_map.halts:
        x, y, along, _ = lane_points(lane_map.lanes, halt.lane).T
        radius_m = np.hypot(np.interp(halt.along_m, along, x), np.interp(halt.along_m, along, y))
        assert radius_m - 20 == pytest.approx(3.0, abs=0.7)  # A little under a lane's width.


def test_a_way_in_that_is_drawn_as_internal_gets_no_priority_over_the_ring():
    found = rules(roundabout(APPROACHES, [*RING, *ENTRIES]).index())
    assert found[30, 10] == Precedence("roundabout", False)
    assert not any(rule.agent_yields for rule in found.values())


def test_an_entry_yields_to_an_exit_that_crosses_it_and_not_to_one_beside_it():
    osm = roundabout(exits=[50, 51]).lanelet(50, [(27, -20), (27, 5)])
    found = rules(osm.lanelet(51, [(29, -11.8), (45, -11.8)]).index())
    assert found[50, 30].agent_yields
    assert found[30, 50] == found[30, 51] == Precedence("roundabout", False)
    assert (51, 30) not in found


def test_what_other_elements_settle_stays_as_it_is():
    osm = roundabout().element(7, "right_of_way", over=[30], under=[10])
    lane_map = osm.element(8, "traffic_light", on=[22]).index()
    del osm.relations[99]
    found = rules(lane_map)
    assert {pair: r for pair, r in found.items() if r.source != "roundabout"} == rules(osm.index())
    assert (found[30, 10], found[12, 32].source) == (Precedence("regulatory", True), "signal")
    assert giving_way(lane_map) & set(ENTRIES) == {31, 33}


def test_a_faulty_element_is_named():
    assert roundabout(entries=[30, 77], internal=[]).index().warnings == (
        "roundabout 99: its entry member 77 is not in the file",
        "roundabout 99: it has no internal lanelet",
    )
