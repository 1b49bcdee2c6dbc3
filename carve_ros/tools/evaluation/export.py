"""Writes episodes as scene files, as bags and as rows of a CSV file."""

import csv
import io
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.io.files.scene import save_scene
from carve_ros.io.text.decode import naming
from carve_ros.io.text.printable import inert_cell
from carve_ros.tools.evaluation.judging import Judgement
from carve_ros.tools.evaluation.mining import Episode
from carve_ros.tools.evaluation.trial import Trial
from carve_ros.tools.play.source import write_bag
from carve_ros.tools.play.tracks import tracks_source

_BAG_START_NS = 10**18
_FACTS = [f.name for f in fields(Trial) if f.name not in ("results", "rejections")]
_RESULTS = [f.name for f in fields(Judgement)]


def export_episode(episode: Episode, name: str, out: Path, formats: Sequence[str]) -> None:
    """Write `scenes/NAME.json` and `bags/NAME`, as `formats` asks."""
    for folder in formats:
        with naming(out / folder, CarveError):
            (out / folder).mkdir(parents=True, exist_ok=True)
    if "scenes" in formats:
        save_scene(episode.scene, out / "scenes" / f"{name}.json")
    if "bags" in formats:
        _write_bag(episode, out / "bags" / name)


def _write_bag(episode: Episode, path: Path) -> None:
    """From the onset to the end of the ego's track."""
    ego, later = episode.ego, episode.ego.frames >= episode.frame
    tracks = {
        name: track
        for name, track in episode.recording.tracks.items()
        if track.frames[0] <= ego.frames[-1] and track.frames[-1] >= episode.frame
    }
    tracks[ego.id] = replace(
        ego, frames=ego.frames[later], time_s=ego.time_s[later], state=ego.state[later]
    )
    source = tracks_source(replace(episode.recording, tracks=tracks), [ego.id])
    write_bag(source, path, _BAG_START_NS)


def episodes_csv(trials: Sequence[Trial], methods: Sequence[str]) -> str:
    """A row for each episode, with the columns `METHOD.QUESTION`. Blank is "does not apply"."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_FACTS, "false_veto", *(f"{m}.{r}" for m in methods for r in _RESULTS)])
    for trial in trials:
        row = [getattr(trial, name) for name in (*_FACTS, "false_veto")]
        row += [getattr(trial.results[method], name) for method in methods for name in _RESULTS]
        writer.writerow(map(_cell, row))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return inert_cell(value)
    return int(value) if isinstance(value, bool) else value
