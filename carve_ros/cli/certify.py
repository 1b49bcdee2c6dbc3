"""`carve certify`: one certificate for each scene or lattice file."""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence

from numba.core import event

from carve_ros.core.operators import EDIT_UNITS
from carve_ros.core.rules import RULE_UNITS
from carve_ros.errors import CarveError, ConfigError, InputError
from carve_ros.io.files.certificate import certificate_to_json
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.io.files.scene import load_scene
from carve_ros.io.text.columns import aligned
from carve_ros.io.text.decode import naming
from carve_ros.io.text.printable import printable, printable_lines
from carve_ros.model.certificate import UNBOUNDED, Certificate, EgoEdit, Fallback, Margin
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.tools.report.facts import deadline_text

_MARGINS_SHOWN = 6
_TIME_LIMIT_S = 10.0


class _TimeLimit(event.TimingListener):  # type: ignore[misc, unused-ignore]
    """A deadline that does not count the time in which kernels are compiled or loaded."""

    def __init__(self, seconds: float) -> None:
        super().__init__()  # type: ignore[no-untyped-call, unused-ignore]
        self._end_s, self.passed = time.monotonic() + seconds, False

    def __call__(self) -> bool:
        self.passed = time.monotonic() > self._end_s + (self.duration if self.done else 0.0)
        return self.passed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="a scene or a declared lattice")
    parser.add_argument(
        "--solver", choices=("greedy", "exact"), default="greedy", help="default: greedy"
    )
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        default=_TIME_LIMIT_S,
        help=f"of the exact search, for each file; inf for none; default: {_TIME_LIMIT_S:g}",
    )
    parser.add_argument(
        "--config", metavar="FILE", help=f"a configuration file, or {' or '.join(PROFILES)}"
    )
    parser.add_argument("--json", action="store_true", help="print one certificate per line")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw one scene to .html, .png, .svg or .pdf"
    )


def run(arguments: argparse.Namespace) -> int:
    """Certify every file that can be read. The exit code is 2 if any cannot."""
    if arguments.plot and len(arguments.files) > 1:
        raise InputError(f"--plot draws one scene, but {len(arguments.files)} files are given")
    if not arguments.time_limit > 0:
        raise ConfigError("--time-limit must be more than 0 seconds")
    config = load_config(arguments.config)
    exit_code = 0
    for path in arguments.files:
        try:
            _certify_file(path, config, arguments)
        except CarveError as error:
            print(printable_lines(f"carve: {error}"), file=sys.stderr)
            exit_code = 2
    return exit_code


def _certify_file(path: str, config: Config, arguments: argparse.Namespace) -> None:
    scene = load_scene(path)
    from carve_ros.core.certify import certify  # Slow to import; a bad file need not wait.

    limit = _TimeLimit(arguments.time_limit)
    with naming(path), event.install_listener("numba:compiler_lock", limit):
        deadline = limit if arguments.solver == "exact" else None
        certificate = certify(scene, config, solver=arguments.solver, deadline=deadline)
    if arguments.json:
        print(certificate_to_json(certificate), flush=True)
    else:
        text = summary(certificate, with_units=isinstance(scene, Scene))
        print(f"{printable(path)}: {text}", flush=True)
    if limit.passed:
        print(
            f"carve: {printable(path)}: the search was ended after {arguments.time_limit:g} s "
            "(--time-limit); this is the best answer so far",
            file=sys.stderr,
        )
    if arguments.plot:
        if not isinstance(scene, Scene):
            raise InputError(f"{path}: a declared lattice has no geometry for --plot to draw")
        from carve_ros.tools.report.plot import plot_scene

        plot_scene(scene, certificate, config, arguments.plot)


def summary(certificate: Certificate, with_units: bool = True) -> str:
    """A certificate in a few lines for people. A declared lattice's units are not known."""
    verdict = "accepted" if certificate.accepted else "refused"
    if certificate.requests:
        verdict += ", guarded" if certificate.guarded else ", not guarded"
    head = f"{certificate.category} ({verdict}); advice: {certificate.advice}"
    rows = ((label, printable(text)) for label, text in _details(certificate, with_units))
    details = aligned(rows, "  ")
    return f"{head}\n  {printable(certificate.explanation)}\n{details}".rstrip()


def _details(certificate: Certificate, with_units: bool) -> Iterator[tuple[str, str]]:
    margins = sorted(certificate.margins, key=lambda margin: min(margin.before, margin.after))
    for margin in margins[:_MARGINS_SHOWN]:
        yield "margin", _margin(margin, with_units)
    if len(margins) > _MARGINS_SHOWN:
        yield "margin", f"{len(margins) - _MARGINS_SHOWN} wider ones are listed by --json"
    if certificate.ego_edits:
        yield "ego", _edits(certificate.ego_edits, with_units)
    for request in certificate.requests:
        who = f"{request.agent_id} ({request.role}, {request.role_source})"
        amount = f"{request.speed_reduction_mps:g} m/s of an allowed {request.envelope_mps:.2f}"
        yield "request", f"{who} slows by {amount}"
    if certificate.ego_edits or certificate.requests:
        cost = certificate.cost
        shares = [f"{who} {share:.2f}" for who, share in (("ego", cost.ego), *cost.agents.items())]
        proof = ", proven minimal" if certificate.proven_minimal else ", not proven minimal"
        yield "cost", f"{cost.total:.2f} ({', '.join(shares)}){proof}"
    if certificate.category != "satisfied":
        yield "fallback", "; ".join(_fallbacks(certificate.fallback, with_units)) or "none"


def _margin(margin: Margin, with_units: bool) -> str:
    unit = RULE_UNITS.get(margin.rule, "") if with_units else ""
    words = {UNBOUNDED: "unbounded", -UNBOUNDED: "cannot hold"} if with_units else {}
    before, after = (
        words.get(v, f"{v:+.2f} {unit}".rstrip()) for v in (margin.before, margin.after)
    )
    against = f" to {margin.agent_id}" if margin.agent_id else ""
    return f"{margin.rule}{against}: {before}" + (f" -> {after}" if after != before else "")


def _edits(edits: Sequence[EgoEdit], with_units: bool) -> str:
    units = EDIT_UNITS if with_units else {}
    texts = (f"{e.type} {e.amount:g} {units.get(e.type, '')}".rstrip() for e in edits)
    return ", ".join(texts) or "no edit"


def _fallbacks(fallback: Fallback, with_units: bool) -> Iterator[str]:
    if repair := fallback.ego_repair:
        yield f"ego alone: {_edits(repair.ego_edits, with_units)} (cost {repair.cost:.2f})"
    if fallback.stop:
        yield f"stop, decided by {deadline_text(fallback.stop.commit_by_s)}"
    if action := fallback.action:
        yield f"now: {action.kind}" + ("" if action.certified else " (not certified)")
