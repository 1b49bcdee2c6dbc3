"""Scenes with maps, signals, parked cars, cyclists, people and short candidates.

Whatever is ordered is judged by the verifier, and by plain rectangles that know neither side.
"""

import numpy as np
from hypothesis import given

from carve_ros import certify, verify
from search.certified import ordered
from support.driven import Driven
from support.strategies import configs, drawn, seeded
from support.streets import street_scene

streets = drawn(street_scene)


def plain(scene):
    """The agents whose whole motion is plain: they stand, or walk squarely across the road."""
    agents = (scene.agents[row] for row in range(len(scene.agents)))
    return [agent for agent in agents if agent.speed == 0 or agent.kind == "pedestrian"]


def runs_into(driven, agent):
    return (driven.overlaps(agent) & (driven.speed > 0.1)).any()


@seeded(1500)
@given(streets, configs)
def test_the_verifier_passes_what_the_certifier_issues(scene, config):
    assert verify(scene, certify(scene, config), config).reasons == ()


@seeded(1500)
@given(streets, configs)
def test_no_ordered_motion_runs_into_anything_that_braking_would_miss(scene, config):
    certificate = certify(scene, config)
    action, rows = certificate.fallback.action, ordered(certificate)
    certified = action is None or action.certified
    driven = Driven(scene.ego, rows, 10.0 if certified else 4.0)
    hit = [agent for agent in plain(scene) if runs_into(driven, agent)]
    assert not (hit and certified), certificate.explanation
    if hit:
        assert action.kind == "brake", certificate.explanation


@seeded(1500)
@given(streets, configs)
def test_no_ordered_motion_enters_on_a_red_that_it_could_stop_for(scene, config):
    ego = scene.ego
    arm = 900 + round(np.arctan2(-ego.y[0], -ego.x[0]) / (np.pi / 2)) % 4
    if scene.signals.get(arm) != {"red"}:
        return

    def short_of_line_m(x, y):
        return -((x + 1j * y) / 1j ** (arm - 900)).real - 8 - ego.length / 2

    driven = Driven(ego, ordered(certify(scene, config)))
    if short_of_line_m(ego.x[0], ego.y[0]) > 0.3 * ego.speed[0] + ego.speed[0] ** 2 / 8 + 0.1:
        assert short_of_line_m(driven.x, driven.y).min() >= -0.02
