"""Turns an indexed bag into a job and its steps."""

from collections.abc import Iterator, Mapping, Sequence

from carve_ros.errors import BagError
from carve_ros.io.bags.records import Topic
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import ROLE_OF_TYPE
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.config import Config
from carve_ros.model.formats import with_defaults_of
from carve_ros.tools.audit.bag_index import BagIndex, Stored
from carve_ros.tools.audit.context import Context, Contexts, Obstacle, differences
from carve_ros.tools.audit.crew import Crew
from carve_ros.tools.audit.decoding import index_inputs
from carve_ros.tools.audit.findings import Finding
from carve_ros.tools.audit.latched import Latched
from carve_ros.tools.audit.options import Given
from carve_ros.tools.audit.pairing import Pairing
from carve_ros.tools.audit.pieces import Job, Proposed, Step
from carve_ros.tools.audit.selection import choose_inputs, of_type
from carve_ros.tools.audit.tally import Tally

_CANDIDATES = """
SELECT id, topic, log_ns, stamp_ns, COUNT(*) FROM candidates GROUP BY id ORDER BY log_ns, id
"""


class Replay:
    """Findings and notes about the whole bag go straight to the tally."""

    def __init__(
        self,
        bag_index: BagIndex,
        found: Sequence[Topic],
        latched: Latched,
        given: Given,
        tally: Tally,
        crew: Crew,
    ) -> None:
        self._crew = crew
        self._bag_index, self._found, self._latched = bag_index, found, latched
        self._given, self._tally, self._notes = given, tally, tally.summary.notes
        self._contexts = Contexts(latched, given)

    def plan(self, end_ns: int) -> tuple[Job, Iterator[Step]]:
        """Raises BagError if the bag offers no cycle."""
        try:
            if of_type(self._found, topics.CERTIFICATE.type):
                return self._with_certificates(end_ns)
            return self._without_certificates()
        finally:
            self._notes += self._latched.notes()
            for problem in dict.fromkeys(self._latched.unreadable):
                self._tally.report(Finding("damaged", problem))

    def _with_certificates(self, end_ns: int) -> tuple[Job, Iterator[Step]]:
        settings = [recorded.settings for recorded in self._latched.configurations]
        types = {topic.type for each in settings for topic in each.input_topics().values()}
        for topic in of_type(self._found, *(types or ROLE_OF_TYPE)):
            index_inputs(self._bag_index, topic, self._crew)
        pairing = Pairing(self._bag_index, self._found, end_ns, self._contexts.number, self._crew)
        for name, count in pairing.unreadable.items():
            self._tally.report(Finding("damaged", f"{count} messages on {name} cannot be decoded"))
        if not self._latched.configurations:
            self._notes.append("No configuration is recorded, so it was looked up by its digest.")
        contexts, other = self._contexts.numbered, self._given.config
        changes = [
            differences(context.config, with_defaults_of(context.format_version, other))
            for context in contexts
            if other and isinstance(context, Context)
        ]
        for change in filter(None, changes):
            cause = f"--config differs from the recorded: {change}"
            self._tally.report(Finding("config_mismatch", cause))
        compared = other if any(changes) else None
        return Job(contexts, pairing.total, compared is not None, compared), iter(pairing)

    def _without_certificates(self) -> tuple[Job, Iterator[Step]]:
        chosen = choose_inputs(self._found, self._notes)
        context = self._contexts.assumed()
        if isinstance(context, Obstacle):
            self._tally.report(Finding(*context))
            raise BagError(context.explanation)
        if self._latched.configurations:
            cause = "a certifier published its configuration, but the bag holds no certificate"
            self._tally.report(Finding("missing", cause))
        types = {f"{role}_type": topic.type for role, topic in chosen.items() if role != "odometry"}
        settings = context.settings.model_copy(update={**types, "solver": "exact"})
        context = context._replace(settings=settings)
        if settings.lift_stops and (context.map is None or "odometry" not in chosen):
            raise BagError("lifting stops needs a map (--map) and one of Autoware's trajectories")
        self._notes += _assumptions(context, has_vehicle="odometry" in chosen)
        for topic in chosen.values():
            index_inputs(self._bag_index, topic, self._crew)
        query = "SELECT COUNT(*), MAX(place) FROM candidates"
        total, several = self._bag_index.database.execute(query).fetchone()
        if several:
            self._notes.append("Episodes are counted for the first candidate of each message.")
        return Job([context], total, remembers=True), self._proposals(chosen)

    def _proposals(self, chosen: Mapping[InputRole, Topic]) -> Iterator[Step]:
        others = [topic for role, topic in chosen.items() if role != "candidate"]
        for *place, stamp_ns, count in self._bag_index.database.execute(_CANDIDATES):
            candidate = Stored(*place)
            held = (self._bag_index.current(topic, candidate, stamp_ns) for topic in others)
            yield Proposed(candidate.log_ns, [candidate.id, *(at.id for at in held if at)], count)


def _assumptions(context: Context, *, has_vehicle: bool) -> Iterator[str]:
    changed, settings = differences(Config(), context.config), context.settings
    yield f"The configuration is the default{', except ' * bool(changed)}{changed}."
    if context.map is None:
        yield "There is no map (--map), so agents go straight on unless they carry a path."
    if has_vehicle:
        size = f"{settings.length_m:.2f} m by {settings.width_m:.2f} m"
        yield f"The ego is taken to be {size} (--vehicle)."
