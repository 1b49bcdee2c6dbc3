"""A small generated data set in the INTERACTION layout."""

import math

import pytest
from lanelet2.core import BasicPoint3d
from lanelet2.io import Origin
from lanelet2.projection import UtmProjector

from support.maps import crossroads

HEADER = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad,length,width"
EAST, NORTH = 0.0, math.pi / 2


def drive(name, start_s, heading, before_m, speed, slow_to=None, aside_m=0.0, skip=None):
    """Rows of a car that drives through the origin. After 1 s it brakes to `slow_to`."""
    rows, along = [], -before_m
    cos, sin = math.cos(heading), math.sin(heading)
    for step in range(250):
        frame = 10 * start_s + step + 1
        x, y = along * cos - aside_m * sin, along * sin + aside_m * cos
        if step != skip and along < 50:
            rest = "pedestrian/bicycle", ",,"
            kind, body = rest if name[0] == "P" else ("car", f"{heading},4.5,1.8")
            motion = f"{x:.3f},{y:.3f},{speed * cos:.3f},{speed * sin:.3f}"
            rows.append(f"{name},{frame},{100 * frame},{kind},{motion},{body}")
        along += speed / 10
        if slow_to is not None and step >= 10:
            speed = max(slow_to, speed - 0.3)
    return rows


def _traffic():
    """Pairs, 30 s apart. The road to the east has the right of way."""
    return [
        # 2 gives way to 1.
        *drive("1", 0, EAST, 20, 10),
        *drive("2", 0, NORTH, 31, 10, slow_to=7),
        # Far enough apart for the gate
        *drive("3", 30, EAST, 20, 10),
        *drive("4", 30, NORTH, 50, 10),
        # A crash
        *drive("5", 60, EAST, 30, 10),
        *drive("6", 60, NORTH, 30, 10),
        # A broken track
        *drive("7", 90, EAST, 20, 10),
        *drive("8", 90, NORTH, 31, 10, slow_to=7, skip=12),
        # One follows the other.
        *drive("9", 120, EAST, 30, 10),
        *drive("10", 120, EAST, 40, 10),
        # They cross where the map has no lanes that do.
        *drive("11", 150, EAST, 10, 10),
        *drive("12", 150, NORTH, 45, 10, aside_m=-30),
        # 13 slows for a pedestrian.
        *drive("13", 180, EAST, 55, 8, slow_to=3),
    ]


@pytest.fixture(scope="session")
def data_set(tmp_path_factory):
    """Recording 000 has the traffic above, and 001 one car alone."""
    root = tmp_path_factory.mktemp("interaction")
    projector = UtmProjector(Origin(0, 0))

    def locate(x, y):
        point = projector.reverse(BasicPoint3d(x, y, 0))
        return f"{point.lat:.12f}", f"{point.lon:.12f}"

    osm = crossroads().element(90, "right_of_way", over=[2], under=[5])
    osm.locate = locate
    (root / "maps").mkdir()
    osm.save(root / "maps" / "Cross.osm")
    folder = root / "recorded_trackfiles" / "Cross"
    folder.mkdir(parents=True)
    for name, rows in {
        "vehicle_tracks_000.csv": _traffic(),
        "pedestrian_tracks_000.csv": drive("P1", 180, NORTH, 5, 1.2, aside_m=20),
        "vehicle_tracks_001.csv": drive("1", 0, EAST, 20, 10),
    }.items():
        (folder / name).write_text("\n".join([HEADER, *rows, ""]))
    return root
