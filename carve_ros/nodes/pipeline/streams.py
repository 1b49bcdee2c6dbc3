"""What the node keeps for each source of candidates."""

import math
from dataclasses import dataclass

from carve_ros.model.decision import Decision
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.autoware.velocity_limit import Limit
from carve_ros.nodes.pipeline.scenes import Observed
from carve_ros.runtime.cycle import Cycle


@dataclass(slots=True)
class Stream:
    """The candidates of one name: their `Cycle`, and what the outputs need of the last one."""

    cycle: Cycle
    seen_ns: float = -math.inf
    course: Course | None = None
    drawn: tuple[Decision, Observed] | None = None
    limit: Limit | None = None
