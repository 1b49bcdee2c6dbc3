"""An audit replays a format-1 bag under format 1's assumptions, and must find the same repairs.

format_1_repairs.txt holds what that release decided. Never edit it.
"""

import random
from pathlib import Path

from carve_ros import certify, load_config
from carve_ros.model.config import in_format
from support.strategies import random_scene
from support.streets import street_scene

MAKERS = {make.__name__: make for make in (street_scene, random_scene)}


def test_the_first_formats_assumptions_give_its_repairs():
    configs = {name: in_format(load_config(name), 1) for name in ("default", "conservative")}
    changed = []
    for line in Path(__file__).with_name("format_1_repairs.txt").read_text().splitlines():
        profile, maker, seed, *decided = line.split()
        made = certify(MAKERS[maker](random.Random(int(seed[:-1]))), configs[profile])
        words = [made.category, *(f"{edit.type}={edit.amount:g}" for edit in made.ego_edits)]
        words += [f"{r.role_source}={r.speed_reduction_mps:g}" for r in made.requests]
        changed += [f"{line} is now {words}"] * (words != decided)
    assert changed == []
