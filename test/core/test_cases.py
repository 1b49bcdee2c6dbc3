"""Hazards at which the ego must hold back, and ordinary driving at which it must not.

Each file says what it expects in its `# expect:` line.
"""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from carve_ros import certify, load_config, scene_from_dict, verify
from search.certified import ordered
from search.vehicles import BRAKING_MPS2, DELAY_S
from support.driven import Driven
from support.maps import shared_data

CASES = sorted((Path(__file__).parent / "cases").glob("[ho]*/*.yaml"))


def load(path):
    document = yaml.safe_load(path.read_text())
    if document.get("map", "").startswith("../../data"):
        document["map"] = str(shared_data(document["map"].removeprefix("../../")))
    return scene_from_dict(document, path.parent)


def expectations(scene, certificate):
    rows, advice, action = ordered(certificate), certificate.advice, certificate.fallback.action
    driven, kind = Driven(scene.ego, rows), action and action.kind
    shed_mps = rows[0, 4] - np.interp(1 + DELAY_S, rows[:, 0], rows[:, 4])
    agents = scene.agents
    return {
        "proceeds": lambda: advice == "proceed",
        "vetoes": lambda: advice != "proceed",
        "refuses": lambda: not certificate.accepted,
        "falls_back": lambda: advice == "fall_back",
        "no_request": lambda: not certificate.requests,
        "no_emergency": lambda: kind not in ("brake", "clear"),
        "uncertified": lambda: kind == "brake",
        "no_faster": lambda: rows[:, 4].max() <= scene.ego.speed.max() + 0.05,
        "slows": lambda: shed_mps >= 1,
        "hardest": lambda: shed_mps >= min(BRAKING_MPS2, rows[0, 4]) - 0.05,
        "stays": lambda: rows[:, 4].max() < 0.5,
        "front_before": lambda x: driven.front_x.max() <= float(x),
        "halts_before": lambda x: driven.speed[driven.front_x <= float(x) + 0.5].min() < 0.15,
        "misses": lambda name: not driven.overlaps(agents[agents.ids.index(name)]).any(),
    }


@pytest.mark.parametrize("path", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_case_is_decided_as_expected_and_verified(path):
    scene, words = load(path), re.search(r"^# expect: (.*)", path.read_text(), re.M)[1].split()
    for config in map(load_config, ("default", "conservative")):
        certificate = certify(scene, config)
        holds = expectations(scene, certificate)
        for name, *arguments in (word.split("=") for word in words):
            assert holds[name](*arguments), f"not {name}: {certificate.explanation}"
        assert verify(scene, certificate, config).reasons == ()
