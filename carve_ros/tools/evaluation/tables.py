"""The results as tables, for the terminal and in Markdown."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from carve_ros.io.text.columns import aligned, markdown_table
from carve_ros.tools.evaluation.mining import STAGES

_HEADINGS = {
    "accept": "Accept",
    "fvrr": "FVRR",
    "fvrr_without_priority": "FVRR, no priority",
    "right_of_way_respect": "RoW respect",
    "priority_false_positives": "Priority FP",
    "cpa": "CPA",
    "bcr": "BCR",
    "rha_type": "RHA type",
    "rha_magnitude": "RHA magnitude",
    "fallback": "Fallback",
    "any_fallback": "Any fallback",
    "any_fallback_if_able": "Any, if it could stop",
    "agent": "agent has priority",
    "ego": "ego has priority",
    "emergencies": "safe drives with an emergency",
    "overrules": "cycles that overrule",
    "stuck": "stuck",
    "time_over_driver": "time over driver's",
    "hard_braking": "drives with hard braking",
    "hits": "hits",
    "unverified": "cycles not verified",
    "guarded": "Guarded",
    "latency_ms": "p50/p99 ms",
}
_RECOVERY = ("accept", "fvrr", "fvrr_without_priority", "priority_false_positives")
_METHOD_TABLES = {
    "Recovery": _RECOVERY,
    "Right of way, blame and latency": ("right_of_way_respect", "bcr", "latency_ms"),
    "Fallbacks of cooperative certificates": (
        "fallback",
        "any_fallback",
        "any_fallback_if_able",
        "guarded",
    ),
    "Agreement with the drivers": ("cpa", "rha_type", "rha_magnitude"),
}
_SHOWN_FAILURES = 10


class Table(NamedTuple):
    """The first row is the heading."""

    title: str
    rows: list[list[str]]


def _cell(value: Any) -> str:
    if not isinstance(value, Mapping):
        return "n/a" if value is None else str(value)
    if "p50" in value:
        return f"{value['p50']:.2f}/{value['p99']:.2f}"
    count, total = value["numerator"], value["denominator"]
    return f"{100 * count / total:.2f}% ({count}/{total})" if total else "n/a"


def _metrics(title: str, label: str, rows: Mapping[str, Any], columns: Sequence[str]) -> Table:
    body = [[name, *(_cell(row[column]) for column in columns)] for name, row in rows.items()]
    body = [row for row in body if set(row[1:]) != {"n/a"}]
    return Table(title, [[label, *map(_HEADINGS.__getitem__, columns)], *body])


def _verdict(check: Mapping[str, Any]) -> str:
    if check["holds"] is None:
        return "no cases"
    return "holds" if check["holds"] else "FAILS" if check["guarantee"] else "falls short"


def tables(results: Mapping[str, Any]) -> Iterator[Table]:
    """Every table that there are results for, the checks last."""
    if results["recordings"]:
        stages = [[STAGES[stage], str(count)] for stage, count in results["funnel"].items()]
        vetoes = ["ego_only_exact refuses: the false vetoes", str(results["false_vetoes"])]
        title = f"Funnel (recordings: {results['recordings']})"
        yield Table(title, [["stage", "pairs"], *stages, vetoes])
    if results["episodes"]:
        for title, columns in _METHOD_TABLES.items():
            yield _metrics(title, "method", results["methods"], columns)
        sweeps = {"unchanged": results["methods"]["carve_greedy"], **results["sensitivity"]}
        columns = ("accept", "fvrr", "cpa", "priority_false_positives")
        yield _metrics("Sensitivity of carve_greedy", "change", sweeps, columns)
        for name, groups in results["breakdowns"].items():
            rows = {value: group["methods"]["carve_greedy"] for value, group in groups.items()}
            label = name.replace("_", " ")
            yield _metrics(f"carve_greedy by {label}", label, rows, ("accept", "fvrr", "guarded"))
        title = "The party with priority really went first"
        yield _metrics(title, "role source", results["priority_went_first"], ("agent", "ego"))
    if driving := results["driving"]:
        columns = ("emergencies", "overrules")
        yield _metrics("Beside drivers who kept clear of everybody", "profile", driving, columns)
        columns = ("stuck", "time_over_driver", "hard_braking", "hits", "unverified")
        yield _metrics("An ego on the advice", "profile", driving, columns)
    checks = [[check["claim"], _cell(check), _verdict(check)] for check in results["checks"]]
    yield Table("Checks", [["claim", "cases", "result"], *checks])


def notes(results: Mapping[str, Any]) -> Iterator[str]:
    """What the tables leave unsaid."""
    if (gap := results["greedy_against_exact"]["cost_gap"]) is not None:
        yield f"Greedy's mean cost is {gap:.2%} above exact's."
    if results["episodes"]:
        yield (
            "FVRR is the share of false vetoes recovered, RoW right of way, BCR the blame "
            "consistency rate, CPA the share of responses within the envelope, and RHA the "
            "repair-human agreement.\n"
            "RoW respect takes the true roles from the certifier's own code; who went first is "
            "the evidence from outside. BCR holds by construction on these scenes; the stress "
            "set is its test."
        )
    if results["recordings"] and not results["episodes"]:
        yield "No episode was found; the funnel shows where the pairs were lost."
    failures = results["integrity"]["failures"]
    for failure in failures[:_SHOWN_FAILURES]:
        yield "Integrity: {episode}, {method}: {reason}".format(**failure)
    if len(failures) > _SHOWN_FAILURES:
        yield f"Integrity: {len(failures) - _SHOWN_FAILURES} more failures are in the JSON."
    yield from (f"Left out: {error}" for error in results["errors"])


def as_text(results: Mapping[str, Any]) -> str:
    """With aligned columns."""
    lines = [f"{title}\n{aligned(rows, '  ')}\n" for title, rows in tables(results)]
    return "\n".join([*lines, *notes(results)]).rstrip()


def as_markdown(results: Mapping[str, Any]) -> str:
    """A section for each table."""
    parts = []
    for title, (heading, *body) in tables(results):
        parts += [f"### {title}", markdown_table(heading, body)]
    return "\n\n".join([*parts, *notes(results)]) + "\n"
