"""The child process that indexes a map: `python -m carve_ros.io.maps.worker FOLDER PROJECTOR`."""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np

from carve_ros.errors import CarveError
from carve_ros.io.maps.controls import read_controls, read_roundabouts
from carve_ros.io.maps.junctions import Junctions
from carve_ros.io.maps.keep_clear import areas, neighbours
from carve_ros.io.maps.lanelets import read_lanelets
from carve_ros.io.maps.network import build_network, cycle_tracks
from carve_ros.io.maps.osm import parse_osm
from carve_ros.io.maps.packing import pack
from carve_ros.io.maps.precedence import precedence
from carve_ros.io.maps.projection import project
from carve_ros.io.maps.projector import Projector
from carve_ros.io.maps.roundabouts import entry_halts, with_roundabouts
from carve_ros.io.maps.stops import halts, signal_controls, stop_lines
from carve_ros.io.maps.surroundings import barriers, crosswalk_signals, crosswalks
from carve_ros.io.text.decode import decode
from carve_ros.model.lane_map import LaneMap


def index_map(content: bytes, projector: Projector | None) -> LaneMap:
    """From the bytes of an .osm file to the index. Each step adds to the warnings."""
    warnings: list[str] = []
    osm = parse_osm(decode(content), warnings)
    projector, places = project(osm.nodes, projector, warnings)
    lanelets = read_lanelets(osm, places, warnings)
    network = build_network(lanelets, warnings)
    junctions = Junctions(network)
    controls = read_controls(osm, places, junctions, warnings)
    signals = signal_controls(controls, junctions)
    roundabouts = read_roundabouts(osm, places, junctions, warnings)
    table = with_roundabouts(precedence(controls, signals, junctions), roundabouts, junctions)
    return LaneMap(
        lanes=network.lanes,
        lanelet_ids=np.array([lanelet.id for lanelet in network.lanelets], dtype=np.int64),
        precedence=table,
        signal_controls=signals,
        stop_lines=stop_lines(controls, lanelets, network),
        outlines=tuple(lanelet.outline for lanelet in lanelets),
        digest=hashlib.sha256(content + repr(tuple(projector)).encode()).hexdigest()[:16],
        path="",
        projector=projector.kind,
        warnings=tuple(dict.fromkeys(warnings)),
        shared_m=junctions.shared_m(),
        halts=tuple(dict.fromkeys((*halts(controls), *entry_halts(roundabouts, table, junctions)))),
        barriers=barriers(osm, places),
        crosswalks=crosswalks(lanelets),
        crosswalk_signals=crosswalk_signals(lanelets, network, signals, halts(controls)),
        cycle_tracks=cycle_tracks(lanelets),
        neighbours=neighbours(junctions),
        areas=areas(osm, places, lanelets, junctions),
    )


def main(folder: str, projector_json: str) -> None:
    """From the folder's file `map`, write `index`, or else `fault` with the reason."""
    fields = json.loads(projector_json)
    projector = Projector(fields[0], tuple(fields[1]), *fields[2:]) if fields else None
    try:
        lane_map = index_map(Path(folder, "map").read_bytes(), projector)
    except CarveError as error:
        Path(folder, "fault").write_text(str(error), encoding="utf-8")
    else:
        Path(folder, "index").write_bytes(pack(lane_map))


if __name__ == "__main__":
    main(*sys.argv[1:])
