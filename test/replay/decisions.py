"""What the method decides on fixed inputs, as lines of text. `./run replay` renews decisions.txt.

A line holds the verdict and its rounded figures, and leaves out the wording.
"""

import difflib
import itertools
import random
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from carve_ros import Scene, certify, load_config, load_map
from carve_ros.io.files.tracks import load_recording
from carve_ros.runtime.cycle import Cycle
from carve_ros.tools.demo import traffic
from carve_ros.tools.demo.junction import write_junction
from support.strategies import random_scene
from support.streets import street_scene

STORED = Path(__file__).with_name("decisions.txt")
PROFILES = ("default", "conservative")


def verdict(certificate):
    """What changes seldom from one cycle to the next."""
    action = certificate.fallback.action
    words = [certificate.category, certificate.advice, action and action.kind]
    words += [certificate.binding_rule, *(f"asks:{r.agent_id}" for r in certificate.requests)]
    return " ".join(filter(None, words))


def figures(certificate):
    stop, action = certificate.fallback.stop, certificate.fallback.action
    words = [f"{edit.type}={edit.amount:g}" for edit in certificate.ego_edits]
    words += [f"{r.role_source}={r.speed_reduction_mps:g}" for r in certificate.requests]
    if certificate.margins:
        words.append(f"margin={min(margin.before for margin in certificate.margins):.2f}")
    if stop:
        words.append(f"commit={stop.commit_by_s:.2f}")
    if action and action.trajectory is not None:
        words.append("to=({:.1f},{:.1f})".format(*action.trajectory[-1, 1:3].round(1) + 0.0))
    return " ".join(words)


def changes(name, certificates):
    """One line for each stretch of cycles with the same verdict."""
    for said, run in itertools.groupby(enumerate(certificates), lambda item: verdict(item[1])):
        step, first = next(run)
        yield f"{name} cycle {step}: {said} {figures(first)}"


def scenes(config, _folder):
    for make, count in ((street_scene, 300), (random_scene, 60)):
        for seed in range(count):
            certificate = certify(make(random.Random(seed)), config)
            yield f"{make.__name__} {seed}: {verdict(certificate)} {figures(certificate)}"


def demo(config, folder):
    lane_map = load_map(write_junction(folder))
    recording = load_recording(traffic.write_tracks(folder / "vehicle_tracks_000.csv"))
    for name in traffic.EGO_IDS:
        cycle = Cycle(config)
        frames = recording.tracks[name].frames.tolist()
        seen = (
            Scene(recording.ego_at(name, f), recording.agents_at(f, name), lane_map) for f in frames
        )
        decisions = map(cycle.step, (frame / 10 for frame in frames), seen)
        yield from changes(name, (decision.certificate for decision in decisions))


def sumo(config, folder):
    from carve_ros.tools.simulation.drive import drive
    from carve_ros.tools.simulation.network import build_site
    from carve_ros.tools.simulation.scenario import Scenario

    for scenario in map(Scenario.of, range(4, 8)):
        moments, site = [], build_site(scenario.junction, folder)
        result = drive(scenario, site, "carve", config, watcher=moments.append)
        name = f"seed {scenario.seed}"
        yield from changes(name, (moment.decision.certificate for moment in moments))
        yield f"{name}: {result.ending} with a delay of {result.delay_s:.1f} s"


PARTS = {part.__name__: part for part in (scenes, demo, sumo)}


def decided(part, profile):
    with tempfile.TemporaryDirectory() as folder:
        lines = PARTS[part](load_config(profile), Path(folder))
        return [f"{part} {profile} {line}".rstrip() for line in lines]


def stored(prefix=""):
    return [line for line in STORED.read_text().splitlines() if line.startswith(prefix)]


def differences(old, new):
    lines = difflib.unified_diff(old, new, n=0, lineterm="")
    return [line for line in list(lines)[2:] if not line.startswith("@@")]


if __name__ == "__main__":
    lines = [line for part in PARTS for profile in PROFILES for line in decided(part, profile)]
    changed = differences(stored(), lines)
    STORED.write_text("\n".join(lines) + "\n")
    gone = sum(line.startswith("-") for line in changed)
    print(*changed, f"{len(lines)} lines: {gone} gone, {len(changed) - gone} new", sep="\n")
