"""After the warm-up, no cycle has to compile or load a kernel. That would take seconds."""

import json
import os
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from support.rig import AUTOWARE, THING, Rig, feed
from support.strategies import random_scene
from support.streets import street_scene


def compiled():
    return {
        (name, value.__name__, signature)
        for name, module in list(sys.modules.items())
        if name.startswith("carve_ros.")
        for value in vars(module).values()
        if isinstance(value, Dispatcher)
        for signature in map(str, value.signatures)
    }


def own_types(profile):
    for seed in range(60):
        scene = (street_scene, random_scene)[seed % 2](random.Random(seed))
        ego, rig = scene.ego, Rig(scene.map, profile=profile, listening=True)
        if not seed:
            rig.pipeline.warm_up()
            yield compiled()
        if seed % 3 == 0:
            ego = replace(ego, time=np.arange(len(ego.x)) * 0.5)
        rig.send_objects(list(scene.agents), signals=scene.signals)
        rig.send_candidate(ego)
        rig.step()
    yield compiled()


def autoware_types(profile):
    rig = Rig(profile=profile, listening=True, gate=True, velocity_limit=False, **AUTOWARE)
    rig.pipeline.warm_up()
    yield compiled()
    for x in range(-31, 0, 3):
        feed(rig, [replace(THING, y=x - 1.0)], x=x)
        rig.wait(0.1)
    yield compiled()


@pytest.mark.parametrize("profile", ["default", "conservative"])
@pytest.mark.parametrize("cycles", ["own_types", "autoware_types"])
def test_every_kernel_is_ready(cycles, profile):
    fresh = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    said = subprocess.check_output([sys.executable, __file__, cycles, profile], env=fresh)
    ready, late = json.loads(said)
    assert ready > 30
    assert late == []


if __name__ == "__main__":
    before, after = globals()[sys.argv[1]](sys.argv[2])
    print(json.dumps([len(before), sorted(after - before)]))
