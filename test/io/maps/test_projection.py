import numpy as np
import pytest
from pyproj import Proj, Transformer

from carve_ros.errors import MapError
from carve_ros.io.maps.projector import Projector
from support.maps import OsmFile

TOKYO = (35.6762, 139.6503, 0.0)
ROAD = [(3000.0, 2000.0), (3040.0, 2030.0)]


def utm(zone, east, north):
    projection = Proj(proj="utm", zone=zone, ellps="WGS84")
    return lambda x, y: projection(x + east, y + north, inverse=True)[::-1]


def utm_about(zone, lat, lon):
    return utm(zone, *Proj(proj="utm", zone=zone, ellps="WGS84")(lon, lat))


def tangent_plane(x, y):
    steps = "+step +proj=cart +step +proj=topocentric +lat_0=35.6762 +lon_0=139.6503"
    plane = Transformer.from_pipeline(f"+proj=pipeline +ellps=WGS84 {steps}")
    return plane.transform(x, y, -(x * x + y * y) / 12.74e6, direction="INVERSE")[1::-1]


def mercator(scale):
    projection = Proj(proj="tmerc", lat_0=TOKYO[0], lon_0=TOKYO[1], k=scale, ellps="WGS84")
    return lambda x, y: projection(x, y, inverse=True)[::-1]


@pytest.mark.parametrize(
    ("locate", "projector", "kind"),
    [
        (None, None, "Local"),
        (None, Projector("Local"), "Local"),
        (utm(54, 300_000, 3_900_000), None, "MGRS"),
        (utm(54, 300_000, 3_900_000), Projector("MGRS", mgrs_grid="54SUE"), "MGRS"),
        (utm_about(31, 0, 0), None, "LocalCartesianUTM"),
        (utm_about(54, *TOKYO[:2]), Projector("LocalCartesianUTM", TOKYO), "LocalCartesianUTM"),
        (tangent_plane, Projector("LocalCartesian", TOKYO), "LocalCartesian"),
        (mercator(0.9996), Projector("TransverseMercator", TOKYO), "TransverseMercator"),
        (mercator(1.0), Projector("TransverseMercator", TOKYO, 1.0), "TransverseMercator"),
    ],
)
def test_each_projector_puts_the_road_where_it_was_drawn(locate, projector, kind):
    lane_map = OsmFile(locate).lanelet(1, ROAD).index(projector)
    assert lane_map.lanes.points[:, :2] == pytest.approx(np.array(ROAD), abs=0.005)
    assert (lane_map.projector, lane_map.warnings) == (kind, ())


def test_a_map_across_two_mgrs_squares_is_not_torn():
    osm = OsmFile(utm(54, 300_000, 3_900_000)).lanelet(1, [(99_990, 50), (100_010, 50)])
    lane_map = osm.index(Projector("MGRS", mgrs_grid="54SUE"))
    assert lane_map.lanes.points[:, 0] == pytest.approx([99_990, 100_010], abs=0.005)
    assert "spans the MGRS squares" in lane_map.warnings[0]


def test_a_wrong_mgrs_grid_is_reported():
    osm = OsmFile(utm(54, 300_000, 3_900_000)).lanelet(1, ROAD)
    assert "lies in the square UE" in osm.index(Projector("MGRS", mgrs_grid="54SVE")).warnings[0]


@pytest.mark.parametrize(
    ("locate", "projector", "cause"),
    [
        (None, Projector("MGRS"), "no lat and lon"),
        (utm_about(54, *TOKYO[:2]), Projector("Local"), "local_x"),
        (utm_about(54, *TOKYO[:2]), Projector("LocalCartesianUTM", (49, 8, 0)), "map_origin"),
    ],
)
def test_a_projector_that_does_not_fit_the_map_is_an_error(locate, projector, cause):
    with pytest.raises(MapError, match=cause):
        OsmFile(locate).lanelet(1, ROAD).index(projector)
