import pytest

from support.maps import OsmFile, crossroads

LINE = [(-2, -8), (2, -8)]
FAR_LINE = [(-2, -50), (2, -50)]


def two_way():
    """Lanelets 13, 12, 11 run south beside 4, 5, 6."""
    osm = crossroads()
    for number, (start, end) in zip((13, 12, 11), [(60, 6), (6, -6), (-6, -60)], strict=True):
        osm.lanelet(number, [(-3.5, start), (-3.5, end)])
    return osm


@pytest.mark.parametrize(
    ("build", "line"),
    [
        (crossroads, LINE),
        (crossroads, [(2, -6), (-2, -6)]),  # At the joint of two lanelets.
        (lambda: crossroads(turn_direction="straight"), LINE),
        (two_way, [(-5.25, -8), (1.75, -8)]),
        (two_way, [(1.75, -6), (-5.25, -6)]),
        (lambda: crossroads().lanelet(7, [(-1, 30), (-1, -30)], ele=6), LINE),
        (lambda: crossroads().lanelet(7, [(-30, -8), (30, -8)]), LINE),
        (lambda: crossroads().element(7, "traffic_light", on=[4], line=FAR_LINE), LINE),
    ],
)
def test_a_loose_light_is_as_if_its_approach_referred_to_it(build, line):
    loose = build().element(8, "traffic_light", line=line).index()
    named = build().element(8, "traffic_light", line=line, on=[4]).index()
    assert loose.warnings == (
        "traffic_light 8: no lanelet refers to it; attached by its stop line to lanelets 4",
    )
    for part in ("signal_controls", "stop_lines", "halts", "precedence"):
        assert getattr(loose, part) == getattr(named, part)
        assert getattr(loose, part)


@pytest.mark.parametrize(
    ("osm", "line", "cause"),
    [
        (crossroads(), None, "it has no stop line"),
        (crossroads(), [(20, -8), (24, -8)], "its stop line crosses no lane"),
        (OsmFile().lanelet(1, [(0, -60), (0, 60)], one_way="no"), LINE, "both ways"),
        (crossroads().element(7, "traffic_light", on=[5], line=LINE), LINE, "another light"),
    ],
)
def test_a_light_that_cannot_be_attached_is_named(osm, line, cause):
    lane_map = osm.element(8, "traffic_light", line=line).index()
    (warning,) = lane_map.warnings
    assert warning.startswith("traffic_light 8: ") and warning.endswith("it is not obeyed")
    assert cause in warning
    assert 8 not in {line.group for line in lane_map.stop_lines}


def test_a_crosswalks_light_stops_no_vehicle():
    osm = crossroads().lanelet(7, [(-5, -12), (5, -12)], subtype="crosswalk")
    lane_map = osm.element(8, "traffic_light", on=[7], line=LINE).index()
    assert (lane_map.signal_controls, lane_map.warnings) == ({}, ())


def test_a_loose_stop_sign_is_named():
    assert crossroads().element(
        8, "traffic_sign", line=LINE, sign="stop_sign"
    ).index().warnings == ("traffic_sign 8: no lanelet refers to it; this stop sign is not obeyed",)
