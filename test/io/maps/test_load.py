import json
import multiprocessing
import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely
import yaml

from carve_ros.cli.main import main
from carve_ros.errors import MapError
from carve_ros.io.files.tracks import find_recordings, load_recording
from carve_ros.io.maps.load import MapSource, load_map, map_from_source, read_map_source
from carve_ros.io.maps.worker import index_map
from support.maps import crossroads, interaction_dir, shared_data


@pytest.fixture
def map_file(tmp_path):
    osm = crossroads().element(9, "right_of_way", over=[1], under=[4], sign="stop_sign")
    return osm.save(tmp_path / "lanelet2_map.osm")


def share_on_lanes(lane_map, xy):
    road = shapely.union_all([shapely.make_valid(shapely.Polygon(o)) for o in lane_map.outlines])
    return shapely.contains_xy(road, xy).mean()


def test_a_map_is_the_same_from_a_file_a_folder_bytes_or_a_pickle(map_file):
    lane_map = load_map(map_file)
    assert load_map(map_file.parent).path == lane_map.path == str(map_file)
    assert map_from_source(read_map_source(map_file)).lanes is lane_map.lanes
    assert pickle.loads(pickle.dumps(lane_map)).precedence == lane_map.precedence
    assert map_from_source(MapSource(map_file.read_bytes() + b"\n")).digest != lane_map.digest


def test_the_caller_never_imports_lanelet2(map_file):
    code = "import sys, carve_ros; carve_ros.load_map(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, map_file], text=True).split()
    assert "carve_ros.io.maps.load" in modules
    assert not {"lanelet2", "shapely"} & set(modules)


def test_a_daemonic_worker_can_load_a_map(map_file):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(load_map, [map_file]).digest == load_map(map_file).digest


def test_a_crash_in_lanelet2_is_a_map_error(tmp_path, monkeypatch):
    (tmp_path / "lanelet2.py").write_text("import os\nos.kill(os.getpid(), 9)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(MapError, match="ended by signal 9"):
        map_from_source(MapSource(b"<osm/>"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("projector_type: MRGS", "did you mean 'MGRS'"),
        ("projector_type: LocalCartesian", "map_origin is missing"),
        ("projector_type: LocalCartesian\nmap_origin: {latitude: 139, longitude: 35}", "latitude"),
        ("", "is empty"),
    ],
)
def test_a_bad_projector_file_is_named(map_file, text, cause):
    (map_file.parent / "map_projector_info.yaml").write_text(text)
    with pytest.raises(MapError, match=rf"map_projector_info\.yaml: .*{cause}"):
        load_map(map_file)


def test_carve_map_reports_and_draws(map_file, capsys):
    picture = map_file.with_suffix(".svg")
    assert main(["map", str(map_file), "--json", "--plot", str(picture)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["lanelets"], report["extent_m"], report["warnings"]) == (6, [120, 120], [])
    assert report["junction_pairs"]["regulatory"] == report["stop_lines"]["stop_sign"] == 1
    assert "gives way" in picture.read_text()
    assert main(["map", str(map_file)]) == 0
    assert "120 m x 120 m" in capsys.readouterr().out


def test_carve_map_exits_2_on_a_missing_file(tmp_path, capsys):
    assert main(["map", str(tmp_path / "none.osm")]) == 2
    assert "none.osm: no such file" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "projector", "lanelets"),
    [
        ("autoware_local_coordinates", "Local", 160),
        ("autoware_right_hand_traffic", "MGRS", 68),
        ("autoware_signalised_intersection", "MGRS", 161),
        ("karlsruhe", "MGRS", 371),
        ("unsignalised_right_of_way", "MGRS", 53),
    ],
)
def test_public_maps_keep_every_lanelet_and_agree_with_their_tags(name, projector, lanelets):
    lane_map = index_map(shared_data(f"data/maps/{name}.osm").read_bytes(), None)
    assert (lane_map.projector, len(lane_map.outlines)) == (projector, lanelets)
    assert not [warning for warning in lane_map.warnings if "local_x" in warning]
    for (ego, agent), rule in lane_map.precedence.items():
        assert not (rule.agent_yields and lane_map.precedence[agent, ego].agent_yields)
        assert (rule.source == "signal") == bool({ego, agent} & lane_map.signal_controls.keys())


def test_the_snapshots_path_lies_on_its_map():
    topics = yaml.safe_load(shared_data("data/snapshot/subscribed_topics.yaml").read_text())
    places = [point["point"]["pose"]["position"] for point in topics["path_with_lane_id"]["points"]]
    xy = np.array([(place["x"], place["y"]) for place in places])
    assert share_on_lanes(load_map(shared_data("data/snapshot")), xy) > 0.95


def test_recorded_cars_drive_on_their_maps():
    files = [f for f in find_recordings(interaction_dir()) if f.stem.endswith("_000")]
    assert files
    for recording in map(load_recording, files):
        lane_map = index_map(recording.map_path.read_bytes(), None)
        cars = [track.state[::10, :2] for track in recording.tracks.values() if track.kind == "car"]
        assert share_on_lanes(lane_map, np.concatenate(cars)) > 0.85, recording.path
