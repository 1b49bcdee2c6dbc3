"""The audit of one bag."""

from collections.abc import Callable
from pathlib import Path

from carve_ros.audit.findings import Finding, Summary
from carve_ros.audit.options import AuditOptions


def audit_bag(
    path: str | Path,
    options: AuditOptions | None = None,
    on_finding: Callable[[Finding], None] = lambda _: None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Summary:
    """Audit a bag, calling `on_finding` as findings come and `on_progress` as cycles are done.

    A bag that cannot be read or holds nothing to check gives the verdict `unchecked`, with the
    reason. An unusable map, configuration or report path raises CarveError. An exception from a
    callback ends the audit and passes through. `findings.EXIT_CODES[summary.verdict]` is the exit code.
    """
    raise NotImplementedError("the replay is being written")
