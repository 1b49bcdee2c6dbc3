"""The examples and `carve watch`, run as a user would."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from carve_ros.nodes.process import running
from support import live

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_loop_through_cycle_lets_a_van_pass_that_does_not_yield():
    output = subprocess.check_output([sys.executable, EXAMPLES / "with_cycle.py"], text=True)
    places = [(float(x), float(y)) for x, y in re.findall(r"x +(\S+) m  van +(\S+) m", output)]
    assert min(max(abs(x - 35) - 3.25, abs(y) - 3.65) for x, y in places) > 0.3
    assert places[-1][0] > 60
    assert output.endswith(" proceed\n")


@pytest.mark.parametrize(
    ("yields", "state", "first"), [("true", "observed", "ego"), ("false", "not_observed", "van")]
)
def test_a_planner_closes_the_loop_and_is_watched(tmp_path, yields, state, first):
    log = tmp_path / "watch.log"
    with live.Peer() as peer, live.certifier(peer, tmp_path), log.open("w") as out:
        namespace = ["--ros-args", "-r", f"__ns:={peer.namespace}"]
        watch = [sys.executable, "-m", "carve_ros", "watch", *namespace]
        with running(watch, stdout=out, stderr=out) as watcher:
            peer.wait(lambda: "connected to a certifier" in log.read_text())
            planner = [sys.executable, EXAMPLES / "own_planner.py", *namespace]
            output = subprocess.check_output(
                [*planner, "-p", f"van_yields:={yields}"], text=True, timeout=live.PATIENCE_S
            )
            peer.wait(lambda: "Brake as hard as possible: " in log.read_text())
            watcher.send_signal(signal.SIGINT)
            assert watcher.wait(live.PATIENCE_S) == 0
    assert f"request to van: {state}\n" in output
    assert float(re.search(rf"the {first} crosses first, (\S+) m", output)[1]) > 5
    assert output.endswith("arrived\n")
    lines = log.read_text().splitlines()
    assert any("proceed_repaired  Go on: van is asked to slow by" in line for line in lines)
    assert len(lines) < 20
