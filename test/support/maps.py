"""Small maps for tests."""

import hashlib
import os
from html import escape
from pathlib import Path

import numpy as np
import pytest

from carve_ros.model.lane_map import LaneMap
from carve_ros.model.lanes import build_lanes


def lane_map(
    centre_lines,
    successors=None,
    *,
    speed_limits_mps=None,
    precedence=None,
    signal_controls=None,
    stop_lines=(),
):
    """A map made straight from centre lines. Lane i has the lanelet id 100 + i."""
    lanes = build_lanes(centre_lines, successors, speed_limits_mps)
    content = repr((lanes.points.tolist(), successors, precedence, signal_controls, stop_lines))
    return LaneMap(
        lanes=lanes,
        lanelet_ids=100 + np.arange(len(centre_lines), dtype=np.int64),
        precedence=precedence or {},
        signal_controls=signal_controls or {},
        stop_lines=stop_lines,
        outlines=(),
        digest=hashlib.sha256(content.encode()).hexdigest()[:16],
        path="",
        projector="Local",
        warnings=(),
    )


def shared_data(name):
    """A public test file, or a skip where there is none."""
    path = Path(__file__).parents[3] / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not there")
    return path


def interaction_dir():
    """The local copy of the data set, or a skip where there is none."""
    if not os.environ.get("INTERACTION_DIR"):
        pytest.skip("INTERACTION_DIR is not set")
    return Path(os.environ["INTERACTION_DIR"])


class OsmFile:
    """Builds a Lanelet2 file in local coordinates. Points at one place are one node."""

    def __init__(self, locate=None):
        """`locate(x, y)` gives lat and lon, in place of the local_x and local_y tags."""
        self.locate = locate
        self.nodes, self.ways, self.relations = {}, {}, {}

    def way(self, points, **tags):
        places = [tuple(round(float(v), 3) + 0.0 for v in (*point, 0)[:3]) for point in points]
        nodes = [self.nodes.setdefault(place, 10_000 + len(self.nodes)) for place in places]
        number = 500_000 + len(self.ways)
        self.ways[number] = (nodes, tags)
        return number

    def lanelet(self, number, centre, headings_deg=None, ele=0.0, width_m=3.5, **tags):
        """`headings_deg` squares its two ends to the lanes that it joins."""
        centre = np.array(centre, dtype=float)
        heading = np.arctan2(*np.gradient(centre, axis=0).T[::-1])
        if headings_deg:
            heading[[0, -1]] = np.radians(headings_deg)
        side = width_m / 2 * np.column_stack([-np.sin(heading), np.cos(heading)])
        members = [
            (role, "way", self.way([(x, y, ele) for x, y in border]))
            for role, border in (("left", centre + side), ("right", centre - side))
        ]
        self.relations[number] = (members, {"type": "lanelet", "subtype": "road"} | tags)
        return self

    def element(self, number, subtype, *, on=(), line=None, sign=None, over=(), under=()):
        """A regulatory element, named by the lanelets `on`, that puts `over` before `under`."""
        members = [("right_of_way", "relation", ref) for ref in over]
        members += [("yield", "relation", ref) for ref in under]
        if line:
            members.append(("ref_line", "way", self.way(line, type="stop_line")))
        if sign:
            members.append(("refers", "way", self.way([(0, 90), (1, 90)], subtype=sign)))
        self.relations[number] = (members, {"type": "regulatory_element", "subtype": subtype})
        for ref in (*on, *over, *under):
            self.relations[ref][0].append(("regulatory_element", "relation", number))
        return self

    def text(self):
        rows = ['<?xml version="1.0" encoding="UTF-8"?>', "<osm>"]
        for (x, y, ele), number in self.nodes.items():
            lat, lon = self.locate(x, y) if self.locate else ("", "")
            tags = {"ele": ele} | ({} if self.locate else {"local_x": x, "local_y": y})
            rows.append(f'<node id="{number}" lat="{lat}" lon="{lon}">{_tags(tags)}</node>')
        for number, (nodes, tags) in self.ways.items():
            refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
            rows.append(f'<way id="{number}">{refs}{_tags(tags)}</way>')
        for number, (members, tags) in self.relations.items():
            refs = "".join(f'<member role="{r}" type="{t}" ref="{n}"/>' for r, t, n in members)
            rows.append(f'<relation id="{number}">{refs}{_tags(tags)}</relation>')
        return "\n".join([*rows, "</osm>\n"])

    def save(self, path):
        path.write_text(self.text())
        return path

    def index(self, projector=None):
        """Index it in this process, which is quicker than `load_map`."""
        from carve_ros.io.maps.worker import index_map

        return index_map(self.text().encode(), projector)


def _tags(tags):
    return "".join(f'<tag k="{escape(k)}" v="{escape(str(v))}"/>' for k, v in tags.items())


def crossroads(**junction_tags):
    """Lanelets 1, 2, 3 run east and 4, 5, 6 north. 2 and 5 cross at the origin."""
    osm = OsmFile()
    for step, (start, end) in enumerate([(-60, -6), (-6, 6), (6, 60)]):
        tags = junction_tags if step == 1 else {}
        osm.lanelet(1 + step, [(start, 0), (end, 0)], **tags)
        osm.lanelet(4 + step, [(0, start), (0, end)], **tags)
    return osm
