import numpy as np
import pytest

from carve_ros.errors import MapError
from carve_ros.io.maps.load import load_map, read_map_source
from support.maps import crossroads

PROJECTOR = "projector_type: Local\n"


def whole():
    return crossroads().element(9, "right_of_way", over=[1], under=[4])


def divide(folder):
    """Two cells that share the junction's lanelets, and all nodes and ways."""
    folder.mkdir(parents=True)
    for name, kept in (("1.osm", (1, 2, 4, 5, 9)), ("2.OSM", (2, 3, 5, 6))):
        cell = whole()
        cell.relations = {number: cell.relations[number] for number in kept}
        cell.save(folder / name)
    return folder


def test_a_divided_map_is_the_whole_map_and_travels_as_one_file(tmp_path):
    cells = divide(tmp_path / "town" / "lanelet2_map.osm")
    (cells / "2.OSM").write_text((cells / "2.OSM").read_text(), "utf-16", newline="\r\n")
    (cells / "3.osm").write_text("<!-- <osm> -->\n<osm generator='a>b'/>")
    (cells / "._1.osm").write_bytes(b"\0\5\26\7")
    lane_map, expected = load_map(cells.parent), whole().index()
    assert (lane_map.path, lane_map.warnings) == (str(cells), ())
    assert all(map(np.array_equal, lane_map.lanes, expected.lanes))
    assert lane_map.precedence == expected.precedence != {}
    (tmp_path / "merged.osm").write_bytes(read_map_source(lane_map.path).content)
    assert load_map(tmp_path / "merged.osm").digest == lane_map.digest


def test_the_bytes_that_a_digest_covers_never_change(tmp_path):
    (tmp_path / "b.osm").write_text('<osm version="0.6">\n  <way id="2"/>\n</osm>\n')
    (tmp_path / "a.osm").write_text('<?xml version="1.0"?><osm><node id="1"/></osm>')
    assert read_map_source(tmp_path).content == (
        b'<?xml version="1.0" encoding="UTF-8"?>\n<osm>\n<node id="1"/>\n<way id="2"/>\n</osm>\n'
    )
    (tmp_path / "lanelet2_map.osm").write_bytes(b"this one alone")
    assert read_map_source(tmp_path).content == b"this one alone"


def test_the_projector_file_is_in_the_folder_or_else_beside_it(tmp_path, monkeypatch):
    monkeypatch.chdir(divide(tmp_path / "cells"))
    (tmp_path / "map_projector_info.yaml").write_text("projector_type: MGRS\n")
    assert read_map_source(".").projector_info == "projector_type: MGRS\n"
    (tmp_path / "cells" / "map_projector_info.yaml").write_text(PROJECTOR)
    assert read_map_source(".").projector_info == PROJECTOR


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", r"3\.osm: is empty"),
        ("<osm>\n<node id='1'>", r"3\.osm: is not a Lanelet2 map .* line 2"),
        ("<html/>", r"3\.osm: .* does not begin with <osm>"),
        ("<osm><node id='10000' lat='1'/></osm>", "cells: two different nodes have the id 10000"),
    ],
)
def test_a_bad_cell_is_never_passed_over(tmp_path, text, cause):
    (divide(tmp_path / "cells") / "3.osm").write_text(text)
    with pytest.raises(MapError, match=cause):
        load_map(tmp_path / "cells")


def test_a_folder_without_maps_is_named(tmp_path):
    with pytest.raises(MapError, match=r"is a folder with no \.osm file"):
        load_map(tmp_path)
