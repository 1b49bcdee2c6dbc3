"""Draws one scene with its certificate."""

import io
from pathlib import Path

from carve_ros.errors import CarveError, InputError
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.scene import Scene
from carve_ros.tools.report import facts
from carve_ros.tools.report.document import asset, document
from carve_ros.tools.report.output import write_bytes, write_text
from carve_ros.tools.report.scenes import Lanes, Scenes, box_of, draw
from carve_ros.tools.report.view import scene_view

SUFFIXES = (".html", ".png", ".svg", ".pdf")


def plot_scene(
    scene: Scene | DeclaredLattice,
    certificate: Certificate,
    config: Config | None,
    path: str | Path,
) -> None:
    """Write the audit report's view of a cycle as a page, or as a picture, by the file's suffix."""
    target, config = Path(path), config or Config()
    if not isinstance(scene, Scene):
        raise InputError("a declared lattice has no geometry to draw; plot a scene instead")
    if target.suffix.lower() not in SUFFIXES:
        raise CarveError(f"cannot draw to {path}: its name must end in {', '.join(SUFFIXES)}")
    if target.suffix.lower() == ".html":
        scenes = Scenes([scene.map] if scene.map else [])
        scenes.add(0, draw(certificate, (scene, config)))
        title = f"Certificate: {certificate.category}"
        write_text(target, document(title, asset("cycle.html"), scenes.data()), "HTML report")
    else:
        _save_picture(scene, certificate, config, target)


def _save_picture(scene: Scene, certificate: Certificate, config: Config, target: Path) -> None:
    from carve_ros.tools.report.picture import draw_picture  # matplotlib is slow to import.

    view, outlines = scene_view(scene, certificate, config), []
    if scene.map is not None:
        lanes = Lanes(scene.map)
        lanes.visit(box_of(view))
        outlines = lanes.outlines()
    title = f"{certificate.category} ({', '.join(facts.badges(certificate))})"
    figure = draw_picture(view, outlines, title, certificate.explanation)
    content = io.BytesIO()
    figure.savefig(content, format=target.suffix[1:].lower())
    write_bytes(target, content.getvalue())
