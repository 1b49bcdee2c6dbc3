"""`carve verify`: exit code 0 if a certificate holds for its scene, 1 if it does not."""

import argparse
import json

from carve_ros.io.files.certificate import load_certificate
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.io.files.scene import load_scene
from carve_ros.io.text.decode import naming
from carve_ros.io.text.printable import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("scene", metavar="SCENE", help="a scene or a declared lattice")
    parser.add_argument("certificate", metavar="CERTIFICATE", help="as from carve certify --json")
    parser.add_argument(
        "--config", metavar="FILE", help=f"a configuration file, or {' or '.join(PROFILES)}"
    )
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")
    parser.epilog = "Exit code: 0 if it holds, 1 if it does not, 2 if a file cannot be read."


def run(arguments: argparse.Namespace) -> int:
    """Print the verdict, with every reason against."""
    config = load_config(arguments.config)
    scene, certificate = load_scene(arguments.scene), load_certificate(arguments.certificate)
    from carve_ros.verifier.verify import verify  # Slow to import; a bad file need not wait.

    with naming(arguments.scene):
        verdict = verify(scene, certificate, config)
    if arguments.json:
        old = {"superseded": verdict.superseded} if verdict.superseded else {}
        print(json.dumps({"holds": verdict.holds, "reasons": verdict.reasons, **old}))
    else:
        holds = f"holds ({certificate.category}, {certificate.advice})"
        lines = [f"{arguments.certificate}: {holds if verdict.holds else 'does not hold'}"]
        lines += [*verdict.reasons, *(f"superseded: {reason}" for reason in verdict.superseded)]
        print(*map(printable, lines), sep="\n  ")
    return 0 if verdict.holds else 1
