"""`./run demo`: a certifier and a player over DDS on loopback, a bag, and its audit."""

import argparse
import sys
import time
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.nodes.interrupt import Interrupt
from carve_ros.nodes.loopback import private_domain
from carve_ros.nodes.process import node_command, running
from carve_ros.tools.demo.stage import Stage, programme


def demonstrate(stage: Stage) -> int:
    """Run the three processes, and return the audit's exit code."""
    print(programme(), end="\n\n", flush=True)
    play = [sys.executable, "-m", "carve_ros", *stage.play_arguments]
    certify = node_command("certifier", stage.certifier_parameters)
    with running(certify) as certifier, running(play) as player:
        while player.poll() is None:
            if certifier.poll() is not None:
                raise CarveError(f"the certifier ended early, with code {certifier.returncode}")
            time.sleep(0.05)
    if player.returncode:
        raise CarveError(f"the player ended with code {player.returncode}")
    print(flush=True)
    with running(node_command("audit", stage.audit_parameters)) as audit:
        code = audit.wait()
    print(f"\nbag:    {stage.bag}")
    if stage.report.exists():
        print(f"report: {stage.report}")
    return code


def main() -> int:
    """Run the demo to its end, or until it is interrupted."""
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("--out", type=Path, default="out", help="each run makes a folder in this")
    arguments = parser.parse_args()
    try:
        with Interrupt(), private_domain():
            return demonstrate(Stage(arguments.out))
    except CarveError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
