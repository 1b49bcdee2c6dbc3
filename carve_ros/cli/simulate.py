"""`carve simulate`: the policies in closed loop through SUMO traffic, or one run in detail."""

import argparse
import importlib.util
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path

from tqdm import tqdm

from carve_ros.dependencies import explaining_imports
from carve_ros.errors import CarveError, InputError
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.model.config import Config
from carve_ros.tools.simulation.policies import POLICIES


def _at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return parse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add, whole, positive = parser.add_argument, _at_least(0), _at_least(1)
    first = parser.add_mutually_exclusive_group().add_argument
    first("--seed", type=whole, default=0, metavar="N", help="the first seed; default: 0")
    first("--trace", type=whole, metavar="SEED", help="replay one run and print each cycle")
    add("--runs", type=positive, metavar="N", help="seeds for each policy; default: 24")
    add("--jobs", type=positive, default=1, metavar="N", help="processes; default: 1")
    add(
        "--policy",
        choices=POLICIES,
        action="append",
        metavar="NAME",
        help=f"{', '.join(POLICIES)}; may be repeated; default: all, or carve for one run",
    )
    add("--config", metavar="FILE", help=f"a configuration file, or {' or '.join(PROFILES)}")
    add("--json", action="store_true", help="print the figures as JSON")
    add(
        "--out", type=Path, metavar="DIR", help="write JSON, tables and a plot; or one run's scenes"
    )
    add("--ros", action="store_true", help="one run through the live certifier, over DDS")
    add(
        "--gate",
        action="store_true",
        help="with --ros: --runs through Autoware's types and the gate, with inputs that are late",
    )


def run(arguments: argparse.Namespace) -> int:
    """Simulate. A collision is a result, so the exit code is 0."""
    config = load_config(arguments.config)
    single = (arguments.ros and not arguments.gate) or arguments.trace is not None
    if arguments.gate and (not arguments.ros or arguments.policy):
        raise InputError("--gate goes with --ros, and takes no --policy")
    if single and (arguments.runs or len(arguments.policy or ()) > 1):
        raise InputError("--trace and --ros make one run: give no --runs, and one --policy at most")
    if not all(map(importlib.util.find_spec, ("sumo", "libsumo"))):
        raise CarveError(
            "this needs SUMO: `pip install eclipse-sumo libsumo`, or start it with ./run"
        )
    with redirect_stdout(sys.stderr):  # libsumo may print a notice as it loads.
        importlib.import_module("libsumo")
    if arguments.out:
        with _writing(arguments.out):
            arguments.out.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=arguments.out).close()
    with tempfile.TemporaryDirectory(prefix="carve-simulate-") as scratch:
        simulate = _gate_runs if arguments.gate else _one_run if single else _many_runs
        simulate(arguments, config, Path(scratch))
    return 0


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CarveError(f"cannot write to {folder}: {error.strerror}") from error


def _many_runs(arguments: argparse.Namespace, config: Config, scratch: Path) -> None:
    from carve_ros.tools.simulation import tables
    from carve_ros.tools.simulation.network import build_site
    from carve_ros.tools.simulation.plot import plot_summary
    from carve_ros.tools.simulation.scenario import Scenario
    from carve_ros.tools.simulation.summary import summarise
    from carve_ros.tools.simulation.trials import Trials

    seeds = range(arguments.seed, arguments.seed + (arguments.runs or 24))
    sites = {name: build_site(name, scratch) for name in {Scenario.of(s).junction for s in seeds}}
    policies = [name for name in POLICIES if name in (arguments.policy or POLICIES)]
    batches = Trials(sites, policies, config).run(seeds, min(arguments.jobs, len(seeds)))
    progress = tqdm(batches, total=len(seeds), unit="seed", disable=None)
    summary = summarise([result for batch in progress for result in batch], config)
    text = json.dumps(summary, allow_nan=False) if arguments.json else tables.overview(summary)
    print(text.rstrip(), flush=True)
    if out := arguments.out:
        with _writing(out):
            (out / "simulation.json").write_text(json.dumps(summary, indent=1) + "\n")
            markdown = tables.overview(summary) + tables.breakdown(summary)
            (out / "simulation.md").write_text(markdown, encoding="utf-8")
            plot_summary(summary, out / "simulation.png")


def _gate_runs(arguments: argparse.Namespace, config: Config, scratch: Path) -> None:
    with explaining_imports():
        from carve_ros.tools.simulation import gate_trials
    from carve_ros.tools.simulation.trace import Trace

    seeds, trace = range(arguments.seed, arguments.seed + (arguments.runs or 24)), None
    if arguments.trace is not None:
        seeds = range(arguments.trace, arguments.trace + 1)
        trace = Trace(sys.stderr if arguments.json else sys.stdout)
    runs = gate_trials.run(seeds, config, scratch, arguments.jobs, trace)
    figures = gate_trials.figures(list(tqdm(runs, total=len(seeds), unit="seed", disable=None)))
    print(json.dumps(figures) if arguments.json else gate_trials.overview(figures), flush=True)
    if out := arguments.out:
        with _writing(out):
            (out / "gate.json").write_text(json.dumps(figures, indent=1) + "\n")


def _lateness(delay_s: float) -> str:
    return f"{delay_s:.1f} s late" if round(delay_s, 1) > 0 else "on time"


def _one_run(arguments: argparse.Namespace, config: Config, scratch: Path) -> None:
    from carve_ros.tools.simulation.drive import drive
    from carve_ros.tools.simulation.network import build_site
    from carve_ros.tools.simulation.scenario import Scenario
    from carve_ros.tools.simulation.summary import summarise
    from carve_ros.tools.simulation.trace import Trace
    from carve_ros.tools.simulation.trials import imposed

    scenario = Scenario.of(arguments.seed if arguments.trace is None else arguments.trace)
    (policy,) = arguments.policy or ["carve"]
    folder = (arguments.out or scratch) / f"{policy}-{scenario.seed}"
    stream = sys.stderr if arguments.json else sys.stdout
    with _writing(folder):
        site, trace = build_site(scenario.junction, folder), Trace(stream)
    print(scenario, file=stream)
    with ExitStack() as stack:
        certifier = None
        if arguments.ros:
            with explaining_imports():
                from carve_ros.tools.simulation.live import live_certifier
            live = live_certifier(site, POLICIES[policy].configured(config))
            certifier = stack.enter_context(live)
        result = drive(scenario, site, policy, config, certifier=certifier, watcher=trace)
    outcome = f"{result.cause}: {result.detail}" if result.cause else _lateness(result.delay_s)
    print(f"{result.ending}, {outcome}", file=stream)
    if arguments.json:
        print(json.dumps(summarise(imposed([result], site), config), allow_nan=False))
    if arguments.out:
        with _writing(folder):
            trace.save(folder)
        print(f"scenes and picture: {folder}", file=stream)
