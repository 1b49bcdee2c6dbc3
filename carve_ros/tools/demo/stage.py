"""The demo's files, and what each of its three processes is given."""

import tempfile
import time
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.tools.demo.junction import write_junction
from carve_ros.tools.demo.traffic import EGO_IDS, EPISODES, write_tracks

ALLOWANCES = {"latency_budget_ms": 100.0, "input_timeout_s": 3.0}
"""Wider than the defaults, so that a busy computer does not fill the demo with refusals."""


class Stage:
    """Writes the map and the traffic into a new folder under `out`."""

    def __init__(self, out: Path) -> None:
        try:
            out.mkdir(parents=True, exist_ok=True)
            prefix = time.strftime("demo-%Y%m%d-%H%M%S-")
            folder = Path(tempfile.mkdtemp(prefix=prefix, dir=out)).absolute()
            folder.chmod(out.stat().st_mode & 0o777)
            osm, tracks = write_junction(folder), write_tracks(folder / "vehicle_tracks.csv")
        except OSError as error:
            raise CarveError(f"cannot write to {out}: {error.strerror}") from error
        self.bag, self.report = folder / "bag", folder / "report.html"
        self.certifier_parameters = {"map": str(osm), **ALLOWANCES}
        self.play_arguments = ["play", str(tracks), "--ego", *EGO_IDS, "--record", str(self.bag)]
        self.audit_parameters = {"bag": str(self.bag), "report": str(self.report)}


def programme() -> str:
    """What there will be to see."""
    lines = (f"  car {name} {e.title}" for name, e in zip(EGO_IDS, EPISODES, strict=True))
    return "\n".join(["Each of these cars is the ego in turn, at one junction:", *lines])
