"""Gives each node its place in the map frame, as Autoware's five projectors do."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from lanelet2.core import GPSPoint
from lanelet2.io import Origin
from lanelet2.projection import LocalCartesianProjector, UtmProjector

from carve_ros.errors import MapError
from carve_ros.io.maps.osm import Node, listed
from carve_ros.io.maps.projector import Projector
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import MAX_COORDINATE_M

Places = Mapping[int, tuple[float, float, float]]
"""x, y, elevation by node"""

_SQUARE_M = 100_000.0
_SQUARE_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_OPEN_SEA_DEG = 0.5
"""No road lies this close to latitude and longitude zero: such a map is drawn about that origin."""
_AGREEMENT_M = 1.0


def project(
    nodes: Mapping[int, Node], projector: Projector | None, warnings: list[str]
) -> tuple[Projector, Places]:
    """The projector that applies, and the place of each node that has one."""
    table = np.array(list(nodes.values()), dtype=np.float64).reshape(-1, len(Node._fields))
    geo, tagged = table[:, :3].copy(), table[:, 3:]
    geo[~((np.abs(geo[:, 0]) <= 90) & (np.abs(geo[:, 1]) <= 180))] = np.nan
    projector = projector or _assumed(geo, tagged)
    if projector.kind == "Local":
        if not np.isfinite(tagged).any():
            raise MapError("its nodes lack the local_x and local_y tags that a Local map needs")
        xy = tagged
    elif not np.nan_to_num(geo[:, :2]).any():
        raise MapError(
            f"its nodes have no lat and lon, which {projector.kind} needs; "
            "if they have local_x and local_y, set projector_type: Local"
        )
    elif projector.kind == "MGRS":
        projector, xy = _mgrs(geo, projector.mgrs_grid, warnings)
    else:
        xy = _about_origin(geo, projector)
    placed = np.abs(xy).max(axis=1) < MAX_COORDINATE_M
    if not placed.any():
        raise MapError(f"no node lies where {projector.kind} can place it; check map_origin")
    if lost := [number for number, ok in zip(nodes, placed, strict=True) if not ok]:
        warnings.append(f"dropped nodes with no usable coordinates: {listed(lost)}")
    if (offset := _offset_m(xy, tagged)) > _AGREEMENT_M:
        warnings.append(
            f"{projector.kind} puts the nodes {offset:.0f} m from their local_x and local_y tags; "
            "check map_projector_info.yaml"
        )
    rows = zip(nodes, xy.tolist(), table[:, 2].tolist(), placed, strict=True)
    return projector, {number: (x, y, ele) for number, (x, y), ele, ok in rows if ok}


def _assumed(geo: Floats, tagged: Floats) -> Projector:
    reach_deg = np.abs(geo[np.isfinite(geo[:, 0]), :2]).max(axis=1)
    if not reach_deg.any():
        return Projector("Local")
    if np.median(reach_deg) > _OPEN_SEA_DEG:
        return Projector("MGRS")
    if np.isfinite(tagged).any() and _offset_m(_mgrs(geo, "", [])[1], tagged) < _AGREEMENT_M:
        return Projector("MGRS")
    return Projector("LocalCartesianUTM")


def _offset_m(xy: Floats, tagged: Floats) -> float:
    offsets = np.hypot(*(xy - tagged).T)
    known = offsets[np.isfinite(offsets)]
    return float(np.median(known)) if len(known) else 0.0


def _forward(projector: Any, geo: Floats) -> Floats:
    xy = np.full((len(geo), 2), np.nan)
    for row in np.flatnonzero(np.isfinite(geo[:, 0])):
        try:
            point = projector.forward(GPSPoint(*geo[row].tolist()))
        except RuntimeError:  # Far outside the UTM zone.
            continue
        xy[row] = point.x, point.y
    return xy


def _about_origin(geo: Floats, projector: Projector) -> Floats:
    if projector.kind == "LocalCartesianUTM":
        return _forward(UtmProjector(Origin(*projector.origin)), geo)
    if projector.kind == "LocalCartesian":
        return _forward(LocalCartesianProjector(Origin(*projector.origin)), geo)
    from pyproj import Proj  # Slow to import, and lanelet2 has the others.

    lat, lon, _ = projector.origin
    mercator = Proj(proj="tmerc", lat_0=lat, lon_0=lon, k=projector.scale_factor, ellps="WGS84")
    return np.column_stack(mercator(geo[:, 1], geo[:, 0]))


def _mgrs(geo: Floats, grid: str, warnings: list[str]) -> tuple[Projector, Floats]:
    """Metres from the corner of one 100 km square, also for nodes beyond its edge."""
    lat, lon = np.nanmedian(geo[:, :2], axis=0).tolist()
    utm = _forward(UtmProjector(Origin(lat, lon), False, False), geo)
    squares = (utm[np.isfinite(utm[:, 0])] // _SQUARE_M).astype(int).tolist()
    by_use = Counter((east, north) for east, north in squares).most_common()
    named = {_square_name(lon, *square): square for square, _ in by_use}
    if not named:
        return Projector("MGRS"), utm
    name = grid[-2:] if grid[-2:] in named else next(iter(named))
    if grid and name != grid[-2:]:
        warnings.append(f"mgrs_grid is {grid}, but the map lies in the square {name}")
    if len(named) > 1:
        warnings.append(
            f"the map spans the MGRS squares {listed([*named])}; x, y count from {name}"
        )
    return Projector("MGRS", mgrs_grid=name), utm - np.array(named[name]) * _SQUARE_M


def _square_name(lon: float, east: int, north: int) -> str:
    zone = int((lon + 180) // 6)
    column = _SQUARE_LETTERS[(zone % 3 * 8 + east - 1) % 24]
    return column + _SQUARE_LETTERS[(north + zone % 2 * 5) % 20]
