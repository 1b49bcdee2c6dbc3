import dataclasses
import io
import shutil
import sys

import numpy as np
import pytest

from carve_ros.errors import MapError
from carve_ros.io.maps import cache, load
from carve_ros.io.maps.packing import pack, unpack
from carve_ros.io.maps.projector import Projector
from carve_ros.io.maps.worker import index_map
from support.maps import crossroads


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CARVE_MAP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def start(tmp_path, folder, monkeypatch):
    """Loads a map as a new process would, and says whether it had to be indexed."""
    path, indexed = crossroads().save(tmp_path / "map.osm"), []

    def index(content, projector):
        indexed.append(content)
        return pack(index_map(content, projector))

    def start():
        indexed.clear()
        monkeypatch.setattr(load, "_cache", {})
        assert sorted(load.load_map(path).lanelet_ids) == [1, 2, 3, 4, 5, 6]
        return bool(indexed)

    monkeypatch.setattr(load, "_index_in_child", index)
    return start


def plain(value):
    """Compares equal only with the same content, and with arrays that kernels take as one type."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.flags.c_contiguous, value.flags.writeable, value.tolist()
    if isinstance(value, tuple):
        return type(value), list(map(plain, value))
    return list(map(plain, value.items())) if isinstance(value, dict) else value


def test_every_field_survives_packing():
    osm = crossroads().element(9, "traffic_light", line=[(-2, -8), (2, -8)])
    osm.lanelet(7, [(20, -5), (20, 5)], subtype="crosswalk").way([(9, 9), (9, 20)], type="fence")
    osm.lanelet(10, [(-5, 10), (5, 10)], subtype="crosswalk")
    made = osm.lanelet(11, [(30, -5), (30, 5)], subtype="bicycle_lane").index()
    read = unpack(pack(made))
    for name in {field.name for field in dataclasses.fields(made)} - {"path"}:
        assert len(getattr(made, name)), f"the test's map has no {name}"
        assert plain(getattr(read, name)) == plain(getattr(made, name)), name


def test_a_pickle_is_never_read():
    packed = io.BytesIO()
    np.savez(packed, tables=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="allow_pickle"):
        unpack(packed.getvalue())


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:300] + bytes([b[300] ^ 1]) + b[301:]]
)
def test_a_map_is_indexed_once_and_again_when_its_index_is_damaged(start, folder, damage):
    assert [start(), start()] == [True, False]
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [True, False]


def test_an_index_serves_only_the_map_and_projector_that_it_was_made_from(folder):
    made_from = [(b"a", None), (b"b", None), (b"a", Projector("MGRS"))]
    first, *others = (cache.index_key(*pair) for pair in made_from)
    cache.write_index(first, b"index")
    (file,) = folder.iterdir()
    for key in others:
        shutil.copy(file, file.with_stem(key))
    assert list(map(cache.read_index, (first, *others))) == [b"index", None, None]


def test_other_code_or_another_lanelet2_indexes_anew(start, tmp_path, monkeypatch):
    package = shutil.copytree(cache._PACKAGE / "io/maps", tmp_path / "package/io/maps")
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(cache, "_code_version", cache._code_version.__wrapped__)
    assert [start(), start()] == [True, False]
    (package / "precedence.py").write_text("# changed")
    assert [start(), start()] == [True, False]
    (tmp_path / "lanelet2.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lanelet2")
    assert start()


def test_a_cache_that_cannot_be_written_fails_only_whoever_asks_to_store(start, folder, tmp_path):
    folder.touch()
    assert [start(), start()] == [True, True]
    with pytest.raises(MapError, match=r"map\.osm: its index cannot be kept in .*cache"):
        load.store_map(tmp_path / "map.osm")


def test_a_full_cache_drops_an_old_index_and_nothing_else(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_CACHE_BYTES", 1500)
    cache.write_index("old", bytes(1000))
    (folder / "notes.txt").write_bytes(bytes(2000))
    cache.write_index("new", bytes(1000))
    assert sorted(path.stem for path in folder.iterdir()) == ["new", "notes"]


def test_without_lanelet2_the_error_says_where_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "lanelet2", None)
    with pytest.raises(MapError, match=r"apt install ros-\$ROS_DISTRO-lanelet2-python"):
        load.map_from_source(load.MapSource(b"<osm/>"))
