"""Picks the drivers of a recording, and sums up what came of their drives."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from carve_ros.io.files.recording import Recording
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.tools.evaluation.driving.at_the_wheel import Drive, take_the_wheel
from carve_ros.tools.evaluation.driving.beside import ride_along
from carve_ros.tools.evaluation.driving.driver import Driver, is_roomy, whole_drives
from carve_ros.tools.evaluation.metrics import share


class Tried(NamedTuple):
    """One driver under one profile. `beside` is empty unless the driver kept clear of everybody."""

    name: str
    profile: str
    beside: Counter[str]
    drive: Drive


def try_drivers(
    recording: Recording, lane_map: LaneMap, label: str, count: int, profiles: Mapping[str, Config]
) -> list[Tried]:
    """Of `count` drivers, drawn at random with the recording's `label` as the seed."""
    tracks, tried = list(whole_drives(recording)), []
    random.Random(label).shuffle(tracks)
    for track in tracks[:count]:
        setting, roomy = (recording, lane_map, Driver(track)), is_roomy(recording, track)
        for profile, config in profiles.items():
            beside = ride_along(*setting, config) if roomy else Counter()
            name = f"{label}_ego{track.id}"
            tried.append(Tried(name, profile, beside, take_the_wheel(*setting, config)))
    return tried


def summary(tried: Sequence[Tried]) -> dict[str, Any]:
    """For each profile."""
    profiles = dict.fromkeys(one.profile for one in tried)
    return {name: _figures([one for one in tried if one.profile == name]) for name in profiles}


def _figures(tried: Sequence[Tried]) -> dict[str, Any]:
    beside, drives = (
        sum((one.beside for one in tried), Counter[str]()),
        [one.drive for one in tried],
    )
    ratios = [drive.time_ratio for drive in drives if drive.ending == "arrived"]
    return {
        "emergencies": share(one.beside["emergency"] > 0 for one in tried if one.beside),
        "overrules": {"numerator": beside["overrules"], "denominator": beside["cycles"]},
        "overrules_by_rule": {
            key.removeprefix("rule "): n
            for key, n in beside.most_common()
            if key.startswith("rule ")
        },
        "stuck": share(drive.ending == "stuck" for drive in drives),
        "hard_braking": share(drive.brakes_hard for drive in drives),
        "hits": share(drive.ending == "hit" for drive in drives),
        "time_over_driver": round(float(np.mean(ratios)), 2) if ratios else None,
        "unverified": {
            "numerator": beside["unverified"] + sum(drive.unverified for drive in drives),
            "denominator": beside["cycles"] + sum(drive.cycles for drive in drives),
        },
        "incidents": {one.name: found for one in tried if (found := _incidents(one))},
    }


def _incidents(one: Tried) -> list[str]:
    return [
        *["emergency"] * bool(one.beside["emergency"]),
        *["unverified"] * bool(one.beside["unverified"] or one.drive.unverified),
        *[one.drive.ending] * (one.drive.ending != "arrived"),
    ]
