"""How a bag is to be audited."""

from dataclasses import dataclass

from carve_ros.audit.findings import Kind


@dataclass(frozen=True, slots=True)
class AuditOptions:
    """Plain values only, so that they can be sent to a worker and name a stored result."""

    map: str | None = None
    """The Lanelet2 file; by default the one that the recorded configuration names."""
    config: str | None = None
    """A file or profile: compared with the recorded one, or used where none is recorded."""
    vehicle: str | None = None
    """Autoware's vehicle_info.param.yaml, for a bag of Autoware inputs with no certificates."""
    topics: tuple[str, ...] = ()
    """Settles the choice where several topics have a type that the audit needs."""
    fail_on: tuple[Kind, ...] = ("unsound",)
    report: str | None = None
    """Where to write the HTML page"""
