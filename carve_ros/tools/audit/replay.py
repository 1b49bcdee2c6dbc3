"""Turns an indexed bag into a stream of judged cycles."""

from collections.abc import Iterator, Sequence

from carve_ros.errors import BagError
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import ROLE_OF_TYPE
from carve_ros.model.config import Config
from carve_ros.tools.audit.bag_index import BagIndex
from carve_ros.tools.audit.checks import Outcome, check
from carve_ros.tools.audit.context import Context, Contexts, Obstacle, differences
from carve_ros.tools.audit.findings import Finding
from carve_ros.tools.audit.options import Given
from carve_ros.tools.audit.pairing import Pairing, Unanswered
from carve_ros.tools.audit.selection import choose_inputs, narrowed, of_type
from carve_ros.tools.audit.shadow import Comparison, replay_inputs
from carve_ros.tools.audit.tally import Tally


class Replay:
    """Findings and notes about the whole bag go straight to the tally."""

    def __init__(
        self, bag_index: BagIndex, asked: Sequence[str], given: Given, tally: Tally
    ) -> None:
        self._bag_index, self._given, self._tally = bag_index, given, tally
        self._found = narrowed(bag_index.topics, asked)
        self._contexts = Contexts(bag_index, self._found, given)
        self._notes = tally.summary.notes
        for problem in dict.fromkeys(self._contexts.unreadable):
            tally.report(Finding("damaged", problem))

    def cycles(self, end_ns: int) -> tuple[int, Iterator[Outcome]]:
        """How many there are, and the cycles. Raises BagError if the bag offers none."""
        if not of_type(self._found, topics.CERTIFICATE.type):
            return self._without_certificates()
        settings = [recorded.settings for recorded in self._contexts.recorded]
        types = {topic.type for each in settings for topic in each.input_topics().values()}
        for topic in of_type(self._found, *(types or ROLE_OF_TYPE)):
            self._bag_index.index_inputs(topic)
        pairing = Pairing(self._bag_index, self._found, end_ns)
        for name, count in pairing.unreadable.items():
            self._tally.report(Finding("damaged", f"{count} messages on {name} cannot be decoded"))
        if not settings:
            self._notes.append("No configuration is recorded, so it was looked up by its digest.")
        return pairing.total, self._with_certificates(pairing)

    def _with_certificates(self, pairing: Pairing) -> Iterator[Outcome]:
        other = self._given.config
        comparison, last_config = Comparison(other) if other else None, other
        for cycle in pairing:
            if isinstance(cycle, Unanswered):
                yield Outcome(cycle.at_ns, cycle.stamp_ns, cycle.candidate, faults=[cycle.why])
                continue
            context = self._contexts.of(cycle.record)
            outcome = check(cycle, context)
            if other and comparison and isinstance(context, Context):
                if context.config is not last_config and context.config != other:
                    cause = (
                        f"--config differs from the recorded: {differences(context.config, other)}"
                    )
                    self._tally.report(Finding("config_mismatch", cause))
                last_config = context.config
                outcome.faults += comparison.changes(cycle, context)
            yield outcome

    def _without_certificates(self) -> tuple[int, Iterator[Outcome]]:
        chosen = choose_inputs(self._found, self._notes)
        context = self._contexts.assumed()
        if isinstance(context, Obstacle):
            self._tally.report(Finding(*context))
            raise BagError(context.explanation)
        if self._contexts.recorded:
            cause = "a certifier published its configuration, but the bag holds no certificate"
            self._tally.report(Finding("missing", cause))
        self._notes += _assumptions(context, has_vehicle="odometry" in chosen)
        for topic in chosen.values():
            self._bag_index.index_inputs(topic)
        total = self._bag_index.database.execute("SELECT COUNT(*) FROM candidates").fetchone()[0]
        return total, replay_inputs(self._bag_index, chosen, context)


def _assumptions(context: Context, *, has_vehicle: bool) -> Iterator[str]:
    changed, settings = differences(Config(), context.config), context.settings
    yield f"The configuration is the default{', except ' * bool(changed)}{changed}."
    if context.map is None:
        yield "There is no map (--map), so agents go straight on unless they carry a path."
    if has_vehicle:
        size = f"{settings.length_m:.2f} m by {settings.width_m:.2f} m"
        yield f"The ego is taken to be {size} (--vehicle)."
