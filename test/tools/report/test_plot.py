import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from carve_ros.core.certify import certify
from carve_ros.errors import CarveError, InputError
from carve_ros.model.config import Config
from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.tools.report.lettering import Lettering
from carve_ros.tools.report.plot import plot_scene
from carve_ros.tools.report.view import scene_view

EGO = Ego(4.0, 2.0, np.array([-30.0, 140.0]), np.zeros(2), np.full(2, 10.0))
CROSSER = Agent("$b_{$", "car", 0.0, -42.0, np.pi / 2, 10.0, 4.0, 2.0, "yielding")
CROSSING = Scene(EGO, Agents.of([CROSSER]))


def view_of(scene):
    return scene_view(scene, certify(scene), Config())


@pytest.mark.parametrize(
    ("suffix", "head"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".PDF", b"%PDF")]
)
def test_the_suffix_picks_the_format(tmp_path, suffix, head):
    plot_scene(CROSSING, certify(CROSSING), Config(), tmp_path / f"scene{suffix}")
    assert (tmp_path / f"scene{suffix}").read_bytes().startswith(head)


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("name", ["b\x1b[2J\x07", "车辆7"])
def test_any_id_is_drawn_legibly_in_a_valid_picture(tmp_path, name):
    scene = Scene(EGO, Agents.of([replace(CROSSER, id=name)]))
    plot_scene(scene, certify(scene), Config(), tmp_path / "scene.svg")
    assert ElementTree.parse(tmp_path / "scene.svg").getroot().tag.endswith("svg")


def test_a_character_comes_from_another_font_or_is_spelt_out():
    hiragana = Lettering(["の"])  # matplotlib brings a font with this one.
    assert (hiragana("の"), len(hiragana.families)) == ("の", 2)
    assert Lettering(["a\U00031350"])("a\U00031350") == r"a\U00031350"


def test_what_cannot_be_drawn_gets_a_clear_error(tmp_path):
    certificate = certify(CROSSING)
    with pytest.raises(InputError, match="declared lattice has no geometry"):
        plot_scene(DeclaredLattice([], [], []), certificate, None, tmp_path / "a.png")
    with pytest.raises(CarveError, match="must end in"):
        plot_scene(CROSSING, certificate, None, tmp_path / "a.txt")


def test_the_diagram_shows_the_crossing_as_worked_by_hand():
    view = view_of(CROSSING)
    areas = {name: np.array(outline) for name, outline in view["diagram"]["areas"].items()}
    assert areas["blocked"].min(axis=0) == pytest.approx((3.87, 26.7), abs=0.02)
    assert areas["blocked"].max(axis=0) == pytest.approx((4.53, 33.3), abs=0.02)
    assert areas["blocked_gap"][:, 0].min() < 3.33 < areas["yielded_gap"][:, 0].min()
    commit, stop = (mark["row"] for mark in view["marks"])
    assert (commit[0], stop[5]) == pytest.approx((1.42, 26.7), abs=0.05)


def test_a_lead_car_is_a_band_that_moves_at_its_speed():
    view = view_of(Scene(EGO, Agents.of([Agent("a", "car", 0.0, 0.0, 0.0, 8.0, 4.0, 2.0)])))
    time_s, distance_m = np.array(view["diagram"]["areas"]["blocked"]).T
    assert np.abs(distance_m - (30 + 8 * time_s)) == pytest.approx(4.0, abs=0.1)


@pytest.mark.parametrize(
    "scene",
    [
        Scene(EGO, Agents.of([])),
        Scene(replace(EGO, speed=np.zeros(2)), Agents.of([replace(CROSSER, x=-30.0)])),
        Scene(EGO, Agents.of([replace(CROSSER, y=0.0, speed=0.0, length=0.01, width=0.01)])),
        Scene(EGO, Agents.of([replace(CROSSER, y=42.0, speed=-10.0)])),
        Scene(EGO, Agents.of([replace(CROSSER, x=60.0, y=0.0, yaw=np.pi)])),
    ],
    ids=["empty", "standing ego", "standing point", "reversing", "head on"],
)
def test_odd_scenes_give_strict_json(scene):
    view = json.loads(json.dumps(view_of(scene), allow_nan=False))
    assert len(view["agents"]) == len(scene.agents)
    assert view["extent"][0] < 0 < view["extent"][2] and view["diagram"]["top_m"] > 0
