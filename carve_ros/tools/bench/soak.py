"""A live certifier under a steady stream of candidates: does it lose cycles or gain memory?

    ./run python -m carve_ros.bench.soak [--seconds 600] [--hz 50] [--json]

Exits with 1 if a candidate was neither answered nor counted as skipped, if more than one in a
hundred were skipped, or if memory grew.
"""

import argparse
import itertools
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from carve_ros.errors import CarveError
from carve_ros.io.text.columns import aligned
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.topics import CANDIDATE, OBJECTS
from carve_ros.model.scene import Agent, Agents, Ego
from carve_ros.nodes import ros
from carve_ros.nodes.interrupt import Interrupt
from carve_ros.nodes.loopback import private_domain
from carve_ros.nodes.process import node_command, running
from carve_ros.tools.demo.junction import write_junction
from carve_ros.tools.demo.traffic import EPISODES, STEP_S, drive
from carve_ros.tools.play.live import Player
from carve_ros.tools.play.source import Source, Timed
from carve_ros.tools.play.transcript import Transcript

PARKED = 25
MOST_SKIPPED = 0.01
"""Any pause of the computer lets a candidate overtake another, so a few always are."""
FLAT_MB = 2.0
"""Growth from the second quarter of the run to the last that still counts as none"""


def scenes(hz: float) -> Iterator[tuple[Ego, Agents]]:
    """The demo's episodes for ever, among parked cars. No id comes back, so a leak by id shows."""
    for lap, episode in enumerate(itertools.cycle(EPISODES)):
        drivers = (episode.ego, *episode.others)
        motions = np.array([drive(driver, episode.duration_s) for driver in drivers])
        parked = [
            Agent(f"{lap}p{k}", "car", 15.0 + 6 * k, 8.0, 0.0, 0.0, 4.5, 1.8) for k in range(PARKED)
        ]
        for step in np.arange(0, motions.shape[1] - 1, 1 / (hz * STEP_S)):
            before, after = motions[:, int(step)], motions[:, int(step) + 1]
            (x, y, yaw, speed), *others = (before + (after - before) * (step % 1)).tolist()
            ahead = np.linspace(0, 80, 81)
            ego = Ego(4.5, 1.8, x + ahead * np.cos(yaw), y + ahead * np.sin(yaw), ahead * 0 + speed)
            moving = [
                Agent(f"{lap}m{k}", driver.kind, x, y, yaw, speed, 4.5, 1.8)
                for k, (driver, (x, y, yaw, speed)) in enumerate(
                    zip(drivers[1:], others, strict=True)
                )
            ]
            yield ego, Agents.of(moving + parked)


def soak(seconds: float, hz: float, interrupt: Interrupt) -> dict[str, Any]:
    """Run the certifier on its default configuration, and report on it."""
    count = round(seconds * hz)
    memory_mb: list[float] = []

    def messages(start_ns: int) -> Iterator[Timed]:
        for number, (ego, agents) in enumerate(itertools.islice(scenes(hz), count)):
            if number % max(count // 200, 1) == 0:
                memory_mb.append(watched.memory_info().rss / 1e6)
            stamp_ns = start_ns + round(number * 1e9 / hz)
            yield Timed(stamp_ns, OBJECTS, encode_objects(stamp_ns, agents))
            yield Timed(stamp_ns, CANDIDATE, encode_candidate(stamp_ns, ego))

    with tempfile.TemporaryDirectory() as folder, private_domain(), ros.initialised():
        command = node_command("certifier", {"map": write_junction(Path(folder))})
        with running(command) as process, ros.open_node("carve_soak") as node:
            watched = psutil.Process(process.pid)
            player = Player(node, Source([OBJECTS, CANDIDATE], messages), 1.0, interrupt)
            seen = player.transcript = Transcript(quiet=True)
            player.wait_for_subscriber(hopeless=lambda: process.poll() is not None)
            player.play()
    _, early, _, late = np.array_split(memory_mb, 4)
    p50, p99, most = np.percentile(seen.latencies_ms or [0], [50, 99, 100]).round(3).tolist()
    return {
        "seconds": seconds,
        "hz": hz,
        "candidates": count,
        "lost": count - seen.categories.total(),
        "skipped": seen.skipped,
        "categories": dict(seen.categories),
        "latency_ms": {"p50": p50, "p99": p99, "max": most},
        "memory_mb": round(max(memory_mb), 1),
        "memory_growth_mb": round(float(np.median(late) - np.median(early)), 2),
    }


def main() -> int:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=600.0, help="default: 600")
    parser.add_argument("--hz", type=float, default=50.0, help="candidates a second; default: 50")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()
    if not (arguments.hz > 0 and 4 <= arguments.seconds * arguments.hz < 1e9):
        parser.error("--seconds and --hz must give at least four candidates")
    try:
        with Interrupt() as interrupt:
            figures = soak(arguments.seconds, arguments.hz, interrupt)
    except (CarveError, psutil.Error) as error:
        print(f"soak: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(json.dumps(figures) if arguments.json else aligned(figures.items()))
    keeps_up = figures["lost"] == figures["skipped"] <= MOST_SKIPPED * figures["candidates"]
    return int(not keeps_up or figures["memory_growth_mb"] > FLAT_MB)


if __name__ == "__main__":
    sys.exit(main())
