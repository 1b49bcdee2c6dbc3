import json

import numpy as np
import pytest

from carve_ros.cli.main import main
from carve_ros.errors import InputError
from carve_ros.io.files.certificate import certificate_to_json, load_certificate
from carve_ros.io.files.scene import load_scene, save_scene
from carve_ros.io.maps.load import load_map
from carve_ros.model.digest import scene_digest
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from support.maps import crossroads

SCENE = """\
ego:  # brakes at 4 m/s²
  length: 4.5
  width: 1.8
  trajectory:
    - {x: -25, y: 0, speed: 8}
    - {x: 50, y: 0, speed: 8}
agents:
  - {id: 7, kind: car, x: 0, y: -33, yaw: 1.57, speed: 8, length: 4, width: 2, role: yielding}
"""
LATTICE = """\
margins: [{rule: time_gap, value: -0.5}]
agents: [{id: 7, role: equal, speed: 6}]
operators:
  - {owner: ego, type: wait, options: [{theta: 1, cost: 0.9, gains: [0.5]}]}
  - {owner: 7, type: yield, options: [{theta: 1, cost: 0.2, gains: [0.6]}]}
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="scene.yaml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-16"),
        ("\n", "\n\n", "cp1252"),
        ("4.5", "45e-1", "utf-8-sig"),
        ("4.5", "'4.5'", "utf-8"),
        ("id: 7, kind: car", "ID: '7', Kind: VAN", "utf-8"),
        ("yielding", "Yield, path: null", "utf-8"),
    ],
)
def test_a_scene_as_people_save_it_is_the_same_scene(saved, old, new, encoding):
    clean = scene_digest(load_scene(saved(SCENE)))
    assert scene_digest(load_scene(saved(SCENE.replace(old, new), encoding=encoding))) == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("role:", "rol:", r"agents\[0\]: unknown key 'rol'; did you mean 'role'"),
        ("agents:", "agent:", "did you mean 'agents'"),
        ("yielding", "yeilding", r"agents\[0\]\.role: .* did you mean 'yielding'"),
        ("yaw: 1.57, ", "", r"agents\[0\]\.yaw is missing"),
        ("4.5", "4,5", "ego.length must be a number.*decimal point"),
        ("1.57", "1,57", "decimal point"),
        ("4.5", ".nan", "ego.length must be a number"),
        ("4.5", "1e999", "ego.length must be a finite number"),
        ("4.5", "true", "ego.length must be a number"),
        ("4.5", "-4.5", "ego.length"),
        ("x: 50", "t: 9, x: 50", r"trajectory\[0\]\.t is missing"),
        ("id: 7", "id: é", "save the file as UTF-8"),
        ("role: yielding", "path: [[0, 1, 2]]", r"path\[0\]: must be a pair"),
        ("agents:", "schema_version: 5\nagents:", "reads versions 1 to 4, not 5"),
        ("agents:", "signals: {4: gren}\nagents:", "did you mean 'green'"),
        ("agents:", "map: none.osm\nagents:", r"map: .*none\.osm: no such file"),
    ],
)
def test_a_fault_is_named_with_its_file_and_field(saved, old, new, cause):
    with pytest.raises(InputError, match=rf"scene\.yaml: .*{cause}"):
        load_scene(saved(SCENE.replace(old, new), encoding="cp1252"))


def test_signals_and_paths_have_short_and_long_forms(saved):
    text = SCENE.replace("role: yielding", "path: [[0, -33], {x: 0, y: 9}]")
    scene = load_scene(saved(text + "signals: {1: Red, 2: [red, right], 3: unknown}"))
    assert scene.signals == {1: {"red"}, 2: {"red", "right"}, 3: set()}
    assert scene.agents.paths["7"].tolist() == [[0, -33], [0, 9]]


@pytest.mark.parametrize("name", ["out.yaml", "out.json"])
def test_a_scene_with_every_field_survives_saving_and_moving(tmp_path, name):
    (tmp_path / "old/scenes").mkdir(parents=True)
    x, y, speed, yaw, time = np.sort(np.random.default_rng(0).random((5, 4)))
    agents = [
        Agent("007", "bus", 1e-7, 2 / 3, 0.1, -2.0, 9.0, 2.5, "equal", [(0.0, 1.0), (1 / 7, 9.0)]),
        Agent("null", "unknown", 5.0, 5.0, 0.0, 0.0, 1.0, 1.0),
    ]
    scene = Scene(
        Ego(4.0, 2.0, x, y, speed, yaw, time, speed_limit=9.0),
        Agents.of(agents),
        load_map(crossroads().save(tmp_path / "old/map.osm")),
        signals={3: frozenset({"red", "left"}), 4: frozenset()},
        asked_s_ago={"007": 0.25},
        declined=frozenset({"null"}),
    )
    save_scene(scene, tmp_path / "old/scenes" / name)
    loaded = load_scene((tmp_path / "old").rename(tmp_path / "new") / "scenes" / name)
    assert scene_digest(loaded) == scene_digest(scene)
    assert np.array_equal(loaded.agents.state, scene.agents.state)


def test_a_lattice_survives_saving(saved, tmp_path):
    lattice = load_scene(saved(LATTICE))
    save_scene(lattice, tmp_path / "out.yaml")
    assert load_scene(tmp_path / "out.yaml") == lattice


def test_one_bad_file_loses_no_other_result(saved, capsys):
    files = [saved(LATTICE, "a.yaml"), saved("ego: 1", "b.yaml"), saved(SCENE, "c.yaml")]
    assert main(["certify", "--json", *files]) == 2
    printed = capsys.readouterr()
    first, second = map(json.loads, printed.out.splitlines())
    assert (first["cost"]["total"], first["trajectory"]) == (pytest.approx(0.3), None)
    assert list(second["trajectory"][0]) == ["t", "x", "y", "yaw", "speed"]
    assert "b.yaml: ego must hold keys" in printed.err


def test_the_summary_says_who_is_asked_for_what(saved, capsys):
    assert main(["certify", "--solver", "exact", saved(LATTICE)]) == 0
    printed = capsys.readouterr().out
    assert "elicited (accepted, not guarded); advice: fall_back" in printed
    assert "7 (equal, declared) slows by 1 m/s of an allowed 3.00" in printed


@pytest.fixture
def certificate_json(saved, capsys):
    main(["certify", "--json", saved(SCENE)])
    return capsys.readouterr().out.strip()


def test_a_certificate_reads_back_exactly(saved, certificate_json):
    assert json.loads(certificate_json)["fallback"]["stop"]
    assert certificate_to_json(load_certificate(saved(certificate_json))) == certificate_json


def test_a_strangers_certificate_needs_only_the_public_fields(saved, certificate_json):
    document = json.loads(certificate_json) | {"made_by": "another tool"}
    for key in ("solver", "proven_minimal", "assumptions", "scene_digest", "config_digest"):
        del document[key]
    del document["fallback"]["action"]
    certificate = load_certificate(saved(json.dumps(document, indent=2), encoding="utf-16"))
    assert (certificate.accepted, certificate.proven_minimal) == (True, False)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cost": {"total": float("nan"), "ego": 0, "agents": {}}}, "cost.total must be a finite"),
        ({"fallback": {"stop": None}}, "fallback.ego_repair is missing"),
        ({"category": "fine"}, "category: 'fine' is not known"),
        ({"schema_version": 5}, "reads versions 1 to 4"),
    ],
)
def test_a_malformed_certificate_is_refused(saved, certificate_json, change, cause):
    with pytest.raises(InputError, match=cause):
        load_certificate(saved(json.dumps(json.loads(certificate_json) | change)))
